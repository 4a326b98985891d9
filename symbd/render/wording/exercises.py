"""How counts of events, waits for a long stay and independent copies are explained."""

SENTENCES = {
    "events.heading": "Counting events",
    "events.rates": "The chain starts in state {start}. In each state, events come as a Poisson process with rate",
    "events.time-shares": (
        "In the long run the chain spends a share of its time in each state that equals the limiting probability of "
        "that state, so the number of events per unit time tends, on average, to"
    ),
    "events.rate": "The long-run rate is",
    "events.integral": (
        "Given the path of the chain, the mean count is the integral of the rate. So the mean number {mark} of events "
        "up to time {t} is"
    ),
    "events.mean": "With the solution of the forward equations, this is",
    "stay.heading": "Waiting for a long stay",
    "stay.question": (
        "The chain starts in state {start}. Let {mark} be the mean time until it has been in state {state} for a time "
        "{duration} without a break."
    ),
    "stay.absorbing": "State {state} is absorbing, so the first stay there is long enough.",
    "stay.tries": (
        "Each stay in state {state} is long enough with probability {chance}, so on average {tries} stays fail first. "
        "Here the rate of leaving is"
    ),
    "stay.cycle": (
        "Cut time into cycles, each from one entry into the state to the next. The wait covers one cycle for each "
        "failed stay, and the start of one more. Stays have no memory, so what is left of that last cycle is on "
        "average as long as a whole one. Hence the mean wait is the mean number of failures times the mean cycle "
        "{mark}, and {flow} if the chain is positive recurrent."
    ),
    "stay.approach": "First the chain must get from state {start} to state {state}, which takes a mean time {mark}.",
    "stay.total": "Hence",
    "stay.mean": "The mean wait is",
    "copies.heading": "Independent copies of the chain",
    "copies.question": (
        "At the times of a Poisson process of rate {rate}, a new copy of the chain makes a jump out of state {state}. "
        "The copies move independently, and each stops when it gets back."
    ),
    "copies.poisson": (
        "Mark each starting time with the state of its copy at time {t}. The marks are independent, so they split the "
        "Poisson process into independent parts: the numbers of copies in the different states are independent and "
        "Poisson. As {t} grows, the mean {mark} for state {j} tends to the starting rate times the mean time that one "
        "copy spends there."
    ),
    "copies.cycle": (
        "The life of a copy is a cycle of the chain without its stay in state {state}. If the chain is positive "
        "recurrent, the mean times in a cycle are in proportion to the stationary probabilities, so {mean}."
    ),
    "copies.mean": "The steady-state means are",
    "copies.reversible": (
        "The chain satisfies detailed balance, and so the product of these Poisson distributions does too: "
        "in the steady state the vector of counts is reversible."
    ),
    "copies.reversible-if": "The vector of counts is reversible when the chain is, that is, when {condition}.",
    "copies.irreversible": "The chain is not reversible, and so neither is the vector of counts.",
}
