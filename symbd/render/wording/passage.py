"""How first passages and returns are derived, and what the questions about particular states share."""

SENTENCES = {
    "states.assume": "Here {all}.",
    "states.within": "the states named belong to the chain",
    "states.suppose": "Suppose that {condition}.",
    "states.undecided": "No formula was found for {quantity}, because {reason}.",
    "states.absent": "There is no value of {quantity}: {reason}.",
    "states.too-long": "Carrying this out gives an exact formula for {quantity}, which is too long to display.",
    "passage.heading": "First passage",
    "passage.return-heading": "First return",
    "passage.one-of": "one of the states {states}",
    "passage.question": "The chain starts in state {start}, and the passage lasts until it first reaches {target}.",
    "passage.question-avoiding": (
        "The chain starts in state {start}. The passage lasts until it first reaches {target}, where it succeeds, "
        "or {avoid}, where it fails."
    ),
    "passage.return": (
        "The chain starts in state {start}, and the passage lasts until it has left that state and reached {target}."
    ),
    "passage.return-avoiding": (
        "The chain starts in state {start}. The passage lasts until it has left that state and reached {target}, "
        "where it succeeds, or {avoid}, where it fails."
    ),
    "passage.at-once": "A passage that starts where it ends takes no time.",
    "passage.probability-heading": "Probability",
    "passage.mean-heading": "Mean time",
    "passage.variance-heading": "Variance",
    "passage.jumps-heading": "Number of jumps",
    "passage.laplace-heading": "Laplace transform",
    "passage.conditional_mean-heading": "Mean time, given success",
    "passage.probability-meaning": "Let {mark} be the probability of reaching the target.",
    "passage.mean-meaning": "Let {mark} be the mean duration of the passage.",
    "passage.variance-meaning": "Let {mark} be the variance of the duration.",
    "passage.jumps-meaning": "Let {mark} be the mean number of jumps that the passage takes.",
    "passage.laplace-meaning": (
        "Let {mark} be the Laplace transform of the time to the target: the probability of arriving before an "
        "independent exponential clock of rate {s} rings."
    ),
    "passage.conditional_mean-meaning": "Let {mark} be the mean duration of the passages that reach the target.",
    "passage.probability": "The probability is",
    "passage.mean": "The mean time is",
    "passage.variance": "The variance is",
    "passage.jumps": "The mean number of jumps is",
    "passage.laplace": "The transform is",
    "passage.conditional_mean": "The conditional mean is",
    "passage.unreachable": "No sequence of jumps leads to the target.",
    "passage.certain": "Only finitely many states can be visited, and the target can be reached from each of them.",
    "passage.recurrent": (
        "Then the chain cannot drift to infinity, by the series test for recurrence, so it is certain to arrive."
    ),
    "passage.uncertain": "With positive probability the passage never ends, so the value is infinite.",
    "passage.unconditional": "The target is certain to be reached, so conditioning on that changes nothing.",
    "passage.diverges": "For these rates the series that gives the least solution diverges, so the value is infinite.",
    "passage.no-mean": "The mean is infinite, and so the second moment is too.",
    "passage.null": "The chain is null recurrent, so the mean time to return is infinite.",
    "passage.absorbing": "State {state} is absorbing, so the chain never leaves it, and we count the time as zero.",
    "passage.abstract": "The answer depends on whether the chain is recurrent, which it is if a series diverges.",
    "passage.these-rates": "With the rates of this chain,",
    "passage.step-time": (
        "The chain moves one state at a time, so let {mark} be the mean time to get from {n} to {next}. "
        "Conditioning on the first jump and collecting terms gives"
    ),
    "passage.step-solution": "Put each equation into the next. The least non-negative solution is",
    "passage.step-square": (
        "Let {mark} be the second moment of the time to get from {n} to {next}. Conditioning on the first jump gives "
        "the same recursion as for the mean, with another first term:"
    ),
    "passage.step-jumps": "Let {mark} be the mean number of jumps to get from {n} to {next}. By the first jump,",
    "passage.step-laplace": "Let {mark} be the transform of the time to get from {n} to {next}. By the first jump,",
    "passage.add": "The steps on the way add up:",
    "passage.add-variances": "The steps are independent, so their variances add up:",
    "passage.multiply": "The steps are independent, so their transforms multiply:",
    "passage.add-sides": "The transform is the product of those of the steps to one target, plus that for the other.",
    "passage.quadratic": (
        "Where the rates stay the same for ever, every step has the same transform: the smaller root of a quadratic."
    ),
    "passage.two-roots": (
        "Where the rates are constant, products of steps satisfy a linear difference equation with constant "
        "coefficients, so they combine the powers of its two roots."
    ),
    "passage.hypergeometric": (
        "Where the rates are linear, products of steps satisfy a contiguous relation of hypergeometric functions, "
        "and the least solution is the one that we need."
    ),
    "passage.continued": "Putting each equation into the next gives a continued fraction.",
    "passage.first-step": "Write {mark} for the same probability from state {n}. Conditioning on the first jump gives",
    "passage.odds": (
        "From one state to the next, the difference between neighbours is multiplied by the ratio of the death rate "
        "to the birth rate. So put"
    ),
    "passage.fit-ends": "Adding up the differences and fitting the two ends gives",
    "passage.least": "The last series converges, so the chain may drift away. The least non-negative solution is",
    "passage.both-mean": "The passage can end on either side of the start. By the first jump from state {n},",
    "passage.both-jumps": "The passage can end on either side of the start. By the first jump from state {n},",
    "passage.both-variance": "The second moment solves the equations for the mean, with twice the mean as source.",
    "passage.both-conditional_mean": (
        "The mean duration, counted as zero on failure, satisfies the first-step equations for a mean with the "
        "probability of success as source."
    ),
    "passage.green": "Weight each state by the mean time spent in it. Then",
    "passage.gates": (
        "The chain cannot come back from {gates}. We weight each state before that by the mean time spent in it, and "
        "add the one-way passage that follows."
    ),
    "passage.first-jump": (
        "The chain stays for an exponential time and then jumps to a neighbour. With {mark} for a passage from "
        "state {k} that ends as soon as it is at a target,"
    ),
    "passage.cycle": (
        "In the long run, visits to {state} end at the rate of the flow out of that state. The mean time between them "
        "is the reciprocal of that flow:"
    ),
}
