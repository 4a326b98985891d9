"""How questions about a finite chain are answered."""

_FIRST_JUMP = "Condition on the first jump, and multiply each equation by the total rate out of its state."

SENTENCES = {
    "finite.continued": "",
    "finite.rounded": "The exact fractions are too long to read, so they are rounded here to 12 digits.",
    "finite.many-states": "{first}, {second}, …, {last} ({count} in all)",
    "finite.one-of": "one of the states {states}",
    "finite.legend": "We number the states: {legend}.",
    "finite.legend-entry": "{number} for “{name}”",
    "finite.generator": "The chain moves on {states}, with the generator",
    "finite.rates": "The chain moves on {states}. The rates in its generator {Q} that are not zero are",
    "finite.many-rates": "The chain moves on {states}. Its generator {Q} has {count} transitions.",
    "finite.assume-start": "So that the starting probabilities are not negative, we also assume that {all}.",
    "finite.start": "It starts in state {state}.",
    "finite.start-law": "It starts with the probabilities",
    "finite.solution": "The solution is",
    "finite.too-long": "This determines {mark} exactly, but the result is too long to display.",
    "finite.no-formula": "No formula is given, because {reason}.",
    # Classes
    "finite.classes": "Communicating classes",
    "finite.irreducible": "Every state can be reached from every other, so the chain is irreducible.",
    "finite.all-recurrent": "There is one class, which is closed and finite, so every state is positive recurrent.",
    "finite.reducible": "The chain is not irreducible: {closed}.",
    "finite.transient-states": "Sooner or later it leaves {states} for good, so the long-run probability there is 0.",
    "finite.class-count": "Two states communicate if each can be reached from the other. That makes {count} classes.",
    "finite.move": "the jump from {from} to {to}",
    "finite.closed-class": "The states {states} form a closed class, so they are positive recurrent.",
    "finite.closed-state": "State {states} is absorbing.",
    "finite.open-class": "The states {states} form a transient class, since there is no way back after {exit}.",
    "finite.open-state": "State {states} is transient, since there is no way back after {exit}.",
    # The stationary law
    "finite.stationary": "The stationary distribution",
    "finite.balance-pi": "In equilibrium {balance}: the flow out of each state equals the flow into it.",
    "finite.balance-gamma": "The balance equations {balance} say that, for each state in turn, rate out = rate in:",
    "finite.balance-theta": "A stationary distribution solves {balance}, which has one equation for each state:",
    "finite.balance-p": "The chain leaves each state as often as it enters it. That is {balance}, or",
    "finite.balance-cut": "Global balance, {balance}, equates the flows in and out across a cut around each state:",
    "finite.balance-many": "In equilibrium {balance}: for each of the {count} states, the flows out and in are equal.",
    "finite.redundant": (
        "Each flow leaves one state and enters another, so any one equation follows from the rest. "
        "We drop the one for state {state}."
    ),
    "finite.pairs": (
        "The others certainly hold if the flows balance between each pair of states, and here that can be achieved:"
    ),
    "finite.pairs-many": (
        "The others certainly hold if the flows balance between each pair of states, and here that can be achieved."
    ),
    "finite.substitute": "Solve each of the others for its own state, and put the result into those that remain:",
    "finite.weights": "Hence {form}, with the weights",
    "finite.by-first": "In terms of {first},",
    "finite.normalise": "In place of the dropped equation, the probabilities sum to one:",
    "finite.law": "The stationary distribution is",
    "finite.recall-law": "The balance equations give the stationary distribution",
    "finite.not-unique": (
        "With {count} closed classes, the stationary distribution is not unique. Each class has one of its own, and "
        "every mixture of these is stationary too."
    ),
    "finite.on-class": "Take the closed class of the states {states}.",
    "finite.family": "If the closed classes have the total probabilities {shares}, the stationary distributions are",
    "finite.shares": "where those totals are any non-negative numbers with",
    # The limit
    "finite.limiting": "The limiting distribution",
    "finite.start-forgotten": "With only one closed class, the limit is the stationary distribution from any start.",
    "finite.one-end": "From this start it can reach only one closed class, so it ends in {states}.",
    "finite.class-number": "class {number} ({states})",
    "finite.numbered-classes": "It can end in several closed classes: {classes}.",
    "finite.ending": "Let {chance} be the probability of ending in class {number} from state {state}. " + _FIRST_JUMP,
    "finite.class-shares": "So the probabilities of ending in the classes are",
    "finite.limit": "Within each class the chain tends to that class's own distribution, so the limit is",
    # The law at time t
    "finite.transient": "The time-dependent distribution",
    "finite.unreached": "From there it never visits {states}.",
    "finite.forward": "The forward equations {forward} are, state by state,",
    "finite.forward-many": "The probabilities solve the forward equations {forward}.",
    "finite.two-states": "The two probabilities sum to one, which leaves a single equation:",
    "finite.integrating-factor": "Multiply by the integrating factor, and integrate from time 0:",
    "finite.transform": "Let {transform} be the Laplace transform of {probability}. The equations become linear.",
    "finite.invert": "Split each transform into partial fractions, and invert them one by one.",
    "finite.roots": (
        "Some roots of the denominators have no useful closed form, or may coincide, so their terms stay as a sum "
        "over those roots."
    ),
    "finite.transient-law": "The probabilities are",
    # Passages
    "finite.certain": "The target can be reached from every state on the way, and there are finitely many of them.",
    "finite.trapped": "The chain may come to {states}, from which the passage never ends.",
    "finite.first-step-probability": "Write {unknown} for the same from state {state}. " + _FIRST_JUMP,
    "finite.first-step-mean": "Write {unknown} for the same from state {state}. " + _FIRST_JUMP,
    "finite.first-step-jumps": "Write {unknown} for the same from state {state}. The first jump counts as one.",
    "finite.first-step-laplace": "Write {unknown} for the same from state {state}. The clock competes with the jumps.",
    "finite.first-step-variance": (
        "The second moment {unknown} from state {state} solves the equations of the mean, with twice the mean for 1."
    ),
    "finite.first-step-conditional_mean": (
        "Let {unknown} be the mean duration from state {state}, with a passage that fails counted as 0. " + _FIRST_JUMP
    ),
    # The jump chain
    "finite.jump-chain": "The embedded jump chain",
    "finite.holding": "A stay in state {state} is exponential, and its rate {outflow} is the total rate out:",
    "finite.jump-to-itself": "There is no way out of {states}; by convention the jump chain stays there.",
    "finite.jumps": "The stay ends in a jump to {to} with probability {rule}. Those that are not zero are",
    "finite.jump-not-unique": (
        "So neither chain has a unique stationary distribution. On each closed class of two or more states, that of "
        "the jump chain is proportional to {flow}."
    ),
    "finite.visits-and-time": (
        "In the long run state {state} is left at rate {flow}, so its share {visits} of the visits is proportional to "
        "that rate. Conversely, its share of the time, {probability}, is proportional to {time}."
    ),
    "finite.jump-law": "The stationary distribution of the jump chain is",
    # Reversal
    "finite.reversal": "The reversed chain",
    "finite.reverse-each-class": "In equilibrium it stays within one closed class, so each is reversed by itself.",
    "finite.reversed-rates": "Run backwards in equilibrium, it is a Markov chain with the rates {rule}:",
    "finite.never-moves": "In equilibrium the chain never moves, whichever way it is run.",
    "finite.kolmogorov": (
        "The chain is reversible if reversal leaves its rates as they were, that is, if {detailed} for all pairs of "
        "states. By Kolmogorov's criterion, that is so if and only if the product of the rates round every cycle is "
        "the same in both directions."
    ),
    "finite.no-cycle": "No cycle passes through three or more states, so there is nothing to check.",
    "finite.cycle-basis": "Every cycle can be built from {count} basic ones, so it is enough to check those.",
    "finite.cycle": "For the cycle {path},",
    "finite.other-cycles": "The other basic cycles are checked in the same way.",
    "finite.reversible": "The chain is reversible.",
    "finite.cycle-fails": "The two products differ, so the chain is not reversible.",
    "finite.cycles-conflict": "No values of the parameters balance all the cycles, so the chain is not reversible.",
    "finite.reversible-if": "The chain is reversible if and only if",
}
