"""How much a NumPy function gains over asking for the same probabilities one at a time."""

from time import process_time

import numpy as np

import symbd


def run() -> list[tuple[str, str]]:
    law, values = symbd.model("M/M/s").stationary(), {"lam": 950, "mu": 1, "s": 1000}
    pmf, states = law.to_numpy(**values), np.arange(2000)
    pmf(states), law.at(n=0, digits=10, **values)
    began = process_time()
    pmf(states)
    together = process_time() - began
    for state in states[::20]:
        law.at(n=int(state), digits=10, **values)
    singly = 20 * (process_time() - began - together)
    return [("2000 probabilities of M/M/1000: `to_numpy` against `at`", f"{singly / together:.0f} times as fast")]
