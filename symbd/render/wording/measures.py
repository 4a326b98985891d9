"""How the measures of a queue are defined."""

_MEASURES = {
    "full": "the share of time for which the system is full",
    "blocking": "the share of arrivals that are lost",
    "throughput": "the throughput",
    "all_busy": "the share of time for which all the servers are busy",
    "waiting": "the share of arrivals that must wait",
    "Lq": "the mean number of customers who are waiting",
    "utilisation": "the utilisation",
    "L": "the mean number of customers in the system",
    "Wq": "the mean wait",
    "W": "the mean time in the system",
    "abandonment": "the share of arrivals that abandon",
    "served": "the share of arrivals that are served",
    "wait_cdf": "the distribution function of the wait",
}

SENTENCES = {
    "measures.heading": "Performance measures",
    "measures.servers": "The state {n} counts the customers in the system, and the number of servers is {servers}.",
    "measures.one-server": "The state {n} counts the customers in the system, and there is one server.",
    "measures.unlimited": "The state {n} counts the customers in the system, and there is a server for each.",
    "measures.stable": "The measures are long-run means, which exist when the chain has a stationary distribution:",
    "measures.law": "The stationary distribution is",
    "measures.law-if": "If {condition}, the stationary distribution is",
    **{f"measures.value.{name}": f"So {words} is" for name, words in _MEASURES.items()},
    "measures.full": "The share of time for which the system is full is",
    "measures.poisson": (
        "Customers arrive at the same rate in every state, so they find each state with its stationary probability. "
        "The offered rate is"
    ),
    "measures.offered": (
        "The rate of arrivals depends on the state, so a share of arrivals differs from a share of time. "
        "Lost customers included, the mean offered rate is"
    ),
    "measures.all-admitted": (
        "We take every arrival to be admitted. Their rate depends on the state, so a share of arrivals differs from "
        "a share of time. The mean offered rate is"
    ),
    "measures.lost-at-top": "An arrival that finds state {last} is lost, so the share of arrivals that are lost is",
    "measures.lost": "Only the births are admitted, so the share of arrivals that are lost is",
    "measures.throughput": "The throughput is the mean rate at which customers are admitted:",
    "measures.all-busy": "The share of time for which all the servers are busy is",
    "measures.waiting": "The share of arrivals that are admitted but find every server busy, and so must wait, is",
    "measures.no-queue": "There is a server for every customer who is admitted, so nobody waits.",
    "measures.queue": "The mean number of customers who are waiting is",
    "measures.busy": "The utilisation is the mean share of the servers that are busy:",
    "measures.busy-by-flow": (
        "The utilisation is the mean share of the servers that are busy. Each of those works at rate {rate}, and "
        "customers leave as fast as they are admitted, so"
    ),
    "measures.number": "The mean number of customers in the system is",
    "measures.wait": "By Little's law, with the admitted rate, the mean wait is",
    "measures.stay": "By Little's law, with the admitted rate, the mean time in the system is",
    "measures.abandon": "The share of arrivals that leave without service is",
    "measures.impatient": (
        "Each waiting customer adds {rate} to the death rate, which we read as the rate of giving up. The share of "
        "arrivals that abandon the queue is"
    ),
    "measures.served": "The share of arrivals that are served is",
    "measures.wait-law": (
        "Service is in order of arrival. A customer who is admitted in state {n} waits for {count} departures, which "
        "come at rate {rate}. So the probability that an admitted customer waits at most {t} is"
    ),
    "measures.impatient-wait-law": (
        "Service is in order of arrival. A customer who is admitted in state {n} waits for {count} departures from in "
        "front, unless patience runs out first. So the probability that an admitted customer waits at most {t} is"
    ),
}
