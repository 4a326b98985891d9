"""Finite chains and loss systems, and the questions that only they answer."""

from argparse import Namespace, _ArgumentGroup
from collections.abc import Iterator
from typing import Any

from symbd.cli.options import pairs
from symbd.errors import InputError

ORDER = 15
_KINDS = {
    "a birth-death chain": ("birth", "death", "lowest", "highest", "state"),
    "a finite chain": ("rate", "generator", "states"),
    "a loss system": ("capacity", "class"),
}


def add_options(group: _ArgumentGroup) -> None:
    group.add_argument("--limiting", action="store_true", help="the law that a finite chain tends to from --start")
    group.add_argument("--blocking", action="store_true", help="the blocking of each class (a loss system's default)")
    group.add_argument("--occupancy", action="store_true", help="the law of the capacity in use in a loss system")


def model_from(arguments: Namespace) -> Any:
    options = vars(arguments)
    given = {kind: [f"--{name}" for name in names if options.get(name) is not None] for kind, names in _KINDS.items()}
    if not (given["a finite chain"] or given["a loss system"]):
        return None
    described = [f"{names[0]} describes {kind}" for kind, names in given.items() if names]
    if options.get("model") is not None:
        described.insert(0, f"{arguments.model} names a model")
    if len(described) > 1:
        raise InputError(f"give one model only: {described[0]}, but {described[1]}")
    model = _loss_system(arguments) if given["a loss system"] else _finite_chain(arguments)
    return model.subs(pairs(arguments.set, "--set")) if arguments.set else model


def _finite_chain(arguments: Namespace) -> Any:
    from symbd.chains.markov_chain import MarkovChain
    from symbd.reading.transitions import split_outside_brackets

    if (arguments.rate is None) == (arguments.generator is None):
        raise InputError("a finite chain is given either by --rate, once for each transition, or by --generator")
    states = None if arguments.states is None else split_outside_brackets(arguments.states)
    return MarkovChain(arguments.rate or arguments.generator, states, arguments.assume)


def _loss_system(arguments: Namespace) -> Any:
    from symbd.chains.loss_system import LossSystem

    if arguments.capacity is None or not vars(arguments)["class"]:
        raise InputError("a loss system needs --capacity (inf if it is unlimited) and at least one --class")
    return LossSystem(arguments.capacity, vars(arguments)["class"], arguments.assume)


def results(arguments: Namespace, chain: Any) -> Iterator[Any]:
    is_loss = hasattr(chain, "occupancy")
    if arguments.limiting and not hasattr(chain, "limiting"):
        raise InputError("--limiting is a question about a finite chain, given by --rate or --generator")
    for name in ("blocking", "occupancy"):
        if vars(arguments)[name] and not is_loss:
            raise InputError(f"--{name} is a question about a loss system, given by --capacity and --class")
    own = [chain.limiting(arguments.start)] if arguments.limiting else []
    if arguments.occupancy:
        own.append(chain.occupancy())
    if arguments.blocking or (is_loss and not own and not _asked_elsewhere(arguments, chain)):
        own.append(chain.blocking())
    yield from own


def _asked_elsewhere(arguments: Namespace, chain: Any) -> bool:
    from symbd.cli.questions import _modules

    return any(list(module.results(arguments, chain)) for module in _modules() if module.__name__ != __name__)
