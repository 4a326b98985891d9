"""The letters and the route that a set of lecture notes uses."""

from dataclasses import dataclass, replace

from symbd.errors import InputError
from symbd.render.names import is_letter
from symbd.symbols import canonical_name

ROUTES = ("pi", "gamma", "theta", "p", "cut")
_LETTER_FIELDS = ("probability", "weight", "birth", "death", "index")


@dataclass(frozen=True)
class Notation:
    r"""How a derivation is written.

    Each letter is one Latin or Greek letter, in any spelling ("π", "pi", r"\pi"). `brackets` writes
    π(n) for π_n, `route` names the sequence of equations, and `rho` writes λ/μ as ρ.

    >>> Notation(probability="φ", index="k").probability
    'phi'
    """

    probability: str = "pi"
    weight: str = "theta"
    birth: str = "lambda"
    death: str = "mu"
    brackets: bool = False
    index: str = "n"
    route: str = "pi"
    rho: bool = False

    def __post_init__(self) -> None:
        roles: dict[str, str] = {}
        for field in _LETTER_FIELDS:
            given = getattr(self, field)
            letter = canonical_name(given) if isinstance(given, str) else ""
            if not is_letter(letter):
                raise InputError(f"The {field} of a notation is one Latin or Greek letter, not {given!r}.")
            if letter in roles:
                raise InputError(f"A notation cannot use {given!r} for both {roles[letter]} and {field}.")
            roles[letter] = field
            object.__setattr__(self, field, letter)
        for field in ("brackets", "rho"):
            if not isinstance(getattr(self, field), bool):
                raise InputError(f"A notation's {field} is True or False, not {getattr(self, field)!r}.")
        if self.route not in ROUTES:
            raise InputError(f"Unknown route {self.route!r}. The routes are {', '.join(ROUTES)}.")
        if self.rho and "rho" in roles:
            raise InputError(f"ρ cannot stand for λ/μ: this notation uses it for the {roles['rho']}.")


NOTATIONS = {
    "pi": Notation(),
    "gamma": Notation(probability="P", weight="Gamma", route="gamma"),
    "theta": Notation(brackets=True, index="j", route="theta"),
    "p": Notation(probability="p", route="p"),
    "cut": Notation(index="k", route="cut"),
}


def notation(chosen: "str | Notation" = "pi", rho: bool | None = None) -> Notation:
    """The notation with this name, or the one given. `rho` overrides its choice about ρ."""
    if not isinstance(chosen, Notation):
        if not isinstance(chosen, str) or chosen not in NOTATIONS:
            raise InputError(f"Unknown notation {chosen!r}. Give a Notation or one of {', '.join(NOTATIONS)}.")
        chosen = NOTATIONS[chosen]
    return chosen if rho is None else replace(chosen, rho=rho)
