"""How a chain, its assumptions and its communicating classes are described."""

_SIGNS = {
    "positive": "positive",
    "negative": "negative",
    "nonnegative": "non-negative",
    "nonpositive": "non-positive",
}

SENTENCES = {
    "model.rates": "The chain moves on the states {states}, with birth and death rates",
    "model.abstract": (
        "The chain moves on the states {states}. From state {n} it moves up at rate {birth} and down at rate {death}."
    ),
    "model.function": "The {rate} rate was given as the function {source:display}",
    "model.ceiling": "The birth rate falls to zero at state {top}, so that is the highest state.",
    "case": "Case {condition}",
    "states.listed": "{all}",
    "states.infinite": "{first}, {second}, {third}, …",
    "states.finite": "{first}, {second}, …, {last}",
    "assume.parameters": "We assume that {all}.",
    "assume.one": "{symbols} is {kind}",
    "assume.many": "{symbols} are {kind}",
    "assume.signs": "So that the rates are positive, we also assume that {all}.",
    "assume.when": "{fact} whenever {case}",
    "assume.whole": "{value} is an integer",
    "assume.unproved": "We assume, without proof, that {positive} in every state where it applies.",
    "assume.abstract": "Rates without a formula are taken to be positive.",
    "kind.real": "real",
    "kind.real-integer": "an integer",
    "kind.real-integers": "integers",
    **{f"kind.{sign}": word for sign, word in _SIGNS.items()},
    **{f"kind.{sign}-integer": f"a {word} integer" for sign, word in _SIGNS.items()},
    **{f"kind.{sign}-integers": f"{word} integers" for sign, word in _SIGNS.items()},
    "place.state": "state {state}",
    "place.states": "the states {states}",
    "structure.gap": "the {rate} rate is zero in {states}",
    "structure.reducible": "The chain is not irreducible, because {gaps}.",
    "structure.all-transient": "The chain can leave every state for good, so every state is transient.",
    "structure.closed": "Here {classes}.",
    "structure.closed-and-transient": "Here {classes}. Every other state is transient.",
    "structure.cannot-escape": "Wherever it starts, the chain ends in a closed class with probability one.",
    "structure.may-escape": "Started high enough, the chain may drift to infinity and never reach a closed class.",
    "structure.escapes-if": "If {condition}, the chain may drift to infinity; otherwise it ends in a closed class.",
    "class.absorbing": "state {state} is absorbing",
    "class.absorbing-states": "the states {states} are absorbing",
    "class.all-absorbing": "each of the states {states} is absorbing",
    "class.closed": "the states {states} form a closed class",
}
