"""How the law at time t is derived."""

_TABLE = "Carrying the recursion on, each probability is a sum of exponentials"
_REPEATED = "Where a rate repeats, the exponentials under the integral cancel and leave a power of {t}. Carrying on"

SENTENCES = {
    "transient.heading": "The time-dependent distribution",
    "transient.start": "At time 0 the chain is in state {start}:",
    "transient.start-law": "At time 0 the chain has the distribution",
    "transient.assumed": "For this start to make sense, we assume that {all}.",
    "transient.forward": "The row of the probabilities at time {t} obeys the forward equations",
    "transient.generator": "in which the generator is",
    "transient.window": "From this start the chain can reach only the states {states}; the others have probability 0.",
    "transient.still": "The chain cannot leave state {start}, so at all times",
    "transient.equations": "State by state, a probability falls by the flow out and rises by the flow in:",
    "transient.equations.births": "There are no deaths, so each equation involves only the state below:",
    "transient.equations.deaths": "There are no births, so each equation involves only the state above:",
    "transient.subcase": "Suppose that {condition}.",
    "transient.label.flows-out": "flows out",
    "transient.label.flows-in": "flows in",
    "transient.label.flow-out": "flow out",
    "transient.label.flow-in": "flow in",
    "transient.label.equilibrium": "equilibrium distribution",
    "transient.label.deviation": "deviation from the equilibrium",
    "transient.label.decay": "decays exponentially",
    # Pure birth and pure death
    "transient.first": "The first equation stands alone. With the initial condition it gives",
    "transient.factor": "Multiply each of the others by the integrating factor {factor}:",
    "transient.recursion": "Integrate from 0 to {t}, where {initial} = 0, to get each probability from the one before:",
    "transient.second": "For the first state after the start this gives",
    "transient.general": "Repeating the step suggests the general term",
    "transient.check": (
        "At time 0 this is 1 in state {start} and 0 elsewhere, and differentiation shows that it obeys the equations:"
    ),
    "transient.lump": "The chain stops in state {end}, which collects the rest of the probability:",
    "transient.moves.births": "the number of births so far",
    "transient.moves.deaths": "the number of deaths so far",
    "transient.moves.births-until": "until state {end} is reached, the number of births so far",
    "transient.moves.deaths-until": "until state {end} is reached, the number of deaths so far",
    "transient.named.poisson": "So {moves} has the Poisson distribution with mean {mean}.",
    "transient.named.binomial": (
        "So {moves} has a binomial distribution: each of {size} independent individuals has not yet "
        "made its move, with probability {chance}."
    ),
    "transient.named.negative-binomial": (
        "So {moves} has the negative binomial distribution with shape {size} and success probability {chance}."
    ),
    "transient.summary": "In summary, the distribution at time {t} is",
    "transient.must-differ": (
        "The formulas below need the rates to differ: {condition}. "
        "Where two are equal, put their values in first; powers of {t} then appear."
    ),
    "transient.table": _TABLE + ":",
    "transient.table-long": _TABLE + ". The first of them are",
    "transient.repeated": _REPEATED + ",",
    "transient.repeated-long": _REPEATED + ", the first probabilities are",
    "transient.table-check": "Putting these back confirms the equations and the initial condition.",
    "transient.distinct": "The rates all differ, so each step adds one new exponential. The general term is",
    "transient.distinct-assumed": (
        "For the next formula the rates must all differ; equal rates would bring in powers of {t}. "
        "Each step then adds one new exponential, and the general term is"
    ),
    "transient.distinct-check": (
        "Put back into an equation, this has the same coefficient of the exponential with rate {rate} on both sides. "
        "At time 0 it vanishes for every state but the first, being a divided difference of a constant."
    ),
    "transient.with-rates": "With the rates of this chain,",
    "transient.first-states": "Written out for the next states, this is",
    "transient.product-transform": (
        "Some of the rates may be equal. In Laplace transforms each step of the recursion is one more factor, so"
    ),
    "transient.residues": (
        "Inverting gives a sum of residues, in which a rate that occurs several times brings powers of {t}:"
    ),
    # Two states
    "transient.two.sum": "Adding the two equations shows that the total probability stays at 1:",
    "transient.two.single": "That leaves a single equation, whose integrating factor is {factor}:",
    "transient.two.parts": (
        "Integrating, each probability is its equilibrium value plus a deviation that decays exponentially:"
    ),
    "transient.two.start": "For the given start,",
    # Affine rates
    "transient.affine.pgf": "The rates are linear in the state, so we use the generating function",
    "transient.affine.equation": "Multiply the equation of each state by {power} and add:",
    "transient.affine.solved": (
        "This is an ordinary differential equation along each characteristic curve, on which {z} changes at the rate "
        "{slope}. Following the curves back to time 0 gives"
    ),
    "transient.affine.where": "where",
    "transient.affine.where-if": "where, if {condition},",
    "transient.affine.confirmed": "Substitution confirms both the equation and the initial condition.",
    "transient.affine.law": "The coefficient of {power} is",
    "transient.affine.immigration": (
        "Each individual present at the start survives with probability {alpha}, "
        "and the newcomers still present are Poisson with mean {beta}."
    ),
    "transient.affine.immigration-empty": "The number present is Poisson with mean {beta}.",
    "transient.affine.finite": (
        "This is a sum of two binomial counts: a place is taken at time {t} with probability {alpha} "
        "if it was taken at the start, and with probability {beta} if it was free."
    ),
    "transient.affine.branching": (
        "The family of one individual has died out by time {t} with probability {alpha}; "
        "if it has not, its size is geometric with ratio {beta}."
    ),
    # Constant rates
    "transient.sines.settled": "One solution of the equations does not change with time, the stationary law",
    "transient.sines.modes": (
        "The rates are constant, so we look for others of the form {ansatz}. The equations of the inner states are "
        "then solved by sines, and those of the two end states select"
    ),
    "transient.sines.law": "These modes are orthogonal, so the initial condition fixes the weight of each:",
    "transient.bessel.walk": (
        "Without a lowest state, the net change would be the difference of two Poisson counts. "
        "It would equal {j} with a probability given by a modified Bessel function:"
    ),
    "transient.bessel.images": (
        "These solve the equations of the inner states. Adding their weighted mirror image meets the equation "
        "of the lowest state as well, and leaves the initial condition as it is:"
    ),
    "transient.bessel.law": "Taking the difference of two neighbouring tails, the distribution is",
    # Any finite chain
    "transient.laplace": (
        "Let {transform} be the Laplace transform of {probability}. The equations become a linear system "
        "whose matrix, {s} times the identity less the generator, is tridiagonal."
    ),
    "transient.laplace.ratios": "Its minors follow from a three-term recurrence, and Cramer's rule gives",
    "transient.laplace.implicit": "We leave implicit the roots of",
    "transient.laplace.pair": "Two of the roots are {roots}, those of",
    "transient.laplace.law": "Each root of the determinant contributes its residue, so",
    "transient.minors": (
        "Write {minor} for its minor on the states from {a} to {b}, which is 1 if there are none. "
        "With {death} and {birth} taken as 0, the minors obey"
    ),
    "transient.minors.ratios": "Cramer's rule gives",
    "transient.minors.law": (
        "Each root of the determinant contributes its residue. The roots are real, and we leave them implicit:"
    ),
    "transient.unsolved": (
        "No closed form is known to symbd for these equations. For given values they can be solved numerically "
        "to any accuracy, by cutting the chain at a state so high that the error is provably negligible."
    ),
    "transient.unsolved-abstract": "For general rates these equations have no solution in closed form.",
    # A start distribution
    "transient.linear": (
        "The equations are linear, so we first find {transition}, "
        "the probability of state {n} for a start in state {start}."
    ),
    "transient.average": "Averaging over the start,",
    "transient.average.law": "This comes to",
    "transient.average.law-if": "If {condition}, this comes to",
    # Moments, explosion and the limit
    "transient.here": "With these rates",
    "transient.then": "Hence",
    "transient.if": "If {condition}, then",
    "transient.mean": "Since {drift} is linear in the state, the mean {mean} obeys an equation of its own:",
    "transient.moments": (
        "Since {drift} is linear in the state and {activity} is at most quadratic, "
        "the mean {mean} and the variance {variance} obey equations of their own:"
    ),
    "transient.moments.solved": "{when}",
    "transient.explosion.criterion": (
        "The probabilities sum to 1 if {diverges}. Otherwise the chain explodes, they sum to less than 1, "
        "and that series is the mean time of the explosion."
    ),
    "transient.explosion": (
        "{when} the chain explodes: it can make infinitely many jumps in a finite time, "
        "so the probabilities sum to less than 1."
    ),
    "transient.explosion.time": (
        "The time of the explosion is the sum of all the holding times. It is finite with probability 1, with mean"
    ),
    "transient.explosion.law": "The probability of an explosion by time {t} is what the probabilities lack:",
    "transient.as": "As {t} → ∞,",
    "transient.as-if": "If {condition}, then as {t} → ∞",
    "transient.limit.stationary": "{when} the probabilities tend to the stationary law:",
    "transient.limit.absorbed": "{when} every probability tends to 0, except that",
    "transient.limit.average": "{when} the limits from each start are averaged in the same way:",
    "transient.limit.none": "{when} the probability of each state vanishes:",
    "transient.limit.abstract": (
        "As {t} → ∞, the probabilities tend to the stationary law if there is one, and otherwise to 0."
    ),
    "transient.limit.undecided": "The limit as {t} → ∞ is not derived here.",
}
