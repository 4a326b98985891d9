"""The law at time t from a numerical matrix exponential. Nothing here comes from symbd."""

from functools import cache

import numpy as np
from scipy.linalg import expm


class Forward:
    """`birth` and `death` are Python functions, and `start` a dict. An infinite chain leaks after `reach` states."""

    def __init__(self, birth, death, start, lowest=0, highest=None, reach=100):
        self.states = np.arange(lowest, (lowest + reach if highest is None else highest + 1))
        self.birth = lambda n: 0.0 if n == highest else float(birth(n))
        self.death = lambda n: 0.0 if n == lowest else float(death(n))
        ups, downs = (np.array([rate(int(n)) for n in self.states]) for rate in (self.birth, self.death))
        self.q = np.diag(ups[:-1], 1) + np.diag(downs[1:], -1) - np.diag(ups + downs)
        self.start = np.array([float(start.get(n, 0)) for n in self.states])
        self.matrix = cache(lambda t: expm(self.q * float(t)))

    def law(self, t):
        return self.start @ self.matrix(t)

    def entry(self, row, n):
        return row[n - self.states[0]] if self.states[0] <= n <= self.states[-1] else 0.0

    def pmf(self, n, t):
        return self.entry(self.law(t), n)

    def mean(self, t):
        return self.law(t) @ self.states

    def variance(self, t):
        return self.law(t) @ (self.states - self.mean(t)) ** 2

    def pgf(self, z, t):
        return self.law(t) @ float(z) ** self.states
