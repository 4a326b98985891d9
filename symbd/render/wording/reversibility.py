"""How the jump chain of a birth-death chain, and its reversal, are explained."""

SENTENCES = {
    "jump-chain.heading": "The jump chain",
    "jump-chain.moves": (
        "A stay in state {n} is exponential with rate {leaving}, where a move that the state lacks has rate zero. "
        "It ends in a birth with probability {up} and in a death with probability {down}."
    ),
    "jump-chain.up": "The probability of a jump up is",
    "jump-chain.down": "The probability of a jump down is",
    "jump-chain.balance": (
        "Let {weight} be the solution of the chain's balance equations that is one in its first state. The chain "
        "leaves state {n} at a rate in proportion to {flow}, and these flows solve the jump chain's balance equations. "
        "So the jump chain has a stationary distribution when they have a finite sum."
    ),
    "jump-chain.condition": "That is so if and only if",
    "jump-chain.always": "That is always so.",
    "jump-chain.both": "The chain itself has a stationary distribution in just the same cases.",
    "jump-chain.neither": "The chain itself has no stationary distribution.",
    "jump-chain.may-differ": "The chain itself needs the weights to have a finite sum, which is another condition.",
    "jump-chain.chain-always": (
        "The chain always has a stationary distribution, even if it jumps so fast that the jump chain has none."
    ),
    "jump-chain.chain-never": "The chain itself never has a stationary distribution, because its stays are too long.",
    "jump-chain.chain-if": "The chain itself has a stationary distribution if and only if {condition}.",
    "jump-chain.total": "The sum is",
    "jump-chain.law": "The stationary distribution of the jump chain is",
    "jump-chain.relation": "Where both distributions exist, weighting each visit by its mean length gives {relation}.",
    "reversal.heading": "The chain in reverse",
    "reversal.none": "The chain has no stationary distribution, so it has no equilibrium to run backwards.",
    "reversal.condition": "The chain has an equilibrium if and only if",
    "reversal.definition": (
        "Run backwards from equilibrium, the chain is again a Markov chain, with the same stationary distribution "
        "and with each flow turned round: {rule}."
    ),
    "reversal.cut": "The moves between {n} and {next} are the only way across that cut, so their flows are equal:",
    "reversal.rates": "So the reversed rates are",
    "reversal.reversible": "The reversed chain has the same rates as the chain, so the chain is reversible.",
    "reversal.burke": (
        "The births come at rate {rate} in every state, so they form a Poisson process. Seen backwards, the deaths are "
        "births of a chain with the same law. So in equilibrium the departures are a Poisson process of rate {rate}."
    ),
    "reversal.burke-if": (
        "If {condition}, the births come at rate {rate} in every state and form a Poisson process. Seen backwards, the "
        "deaths are births, so in equilibrium the departures are then a Poisson process of rate {rate}."
    ),
    "reversal.burke-if-constant": (
        "Seen backwards, the deaths are births. So if the birth rate is the same in every state, the departures in "
        "equilibrium are a Poisson process of that rate."
    ),
    "reversal.no-burke": (
        "The birth rate is not the same in every state, so the births are not a Poisson stream, and reversibility "
        "does not make the departures one."
    ),
}
