"""The captions of figures, and the sentences that a handout adds to its derivations."""

SENTENCES = {
    "handout.model": "The model",
    "handout.alone": "{statement:alone}",
    "figure.diagram": "States and transition rates{case}.{key}",
    "figure.with-room": "States and transition rates near the empty state, as long as there is room for every call.",
    "figure.occupancy": "The distribution of the capacity in use{values}.",
    "figure.blocking": "The blocking probability of each class{values}.",
    "figure.case": " when {condition}",
    "figure.absorbing": " A double ring marks an absorbing state.",
    "figure.stationary": "The stationary distribution{values}.",
    "figure.limiting": "The limiting distribution{values}.",
    "figure.over-time": "The state probabilities over time{values}.",
    "figure.some-over-time": "Some of the state probabilities over time{values}.",
    "figure.values": " for {all}",
}
