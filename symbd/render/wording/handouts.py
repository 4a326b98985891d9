"""The captions of figures, and the sentences that a handout adds to its derivations."""

SENTENCES = {
    "handout.model": "The model",
    "handout.alone": "{statement:alone}",
    "handout.if": "If {condition}, {statement:clause}",
    "figure.diagram": "States and transition rates{case}.{key}",
    "figure.case": " when {condition}",
    "figure.absorbing": " A double ring marks an absorbing state.",
    "figure.stationary": "The stationary distribution{values}.",
    "figure.over-time": "The probabilities of {which} over time{values}.",
    "figure.every-state": "the states",
    "figure.some-states": "some of the states",
    "figure.values": " for {all}",
}
