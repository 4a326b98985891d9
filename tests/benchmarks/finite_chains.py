"""Stationary laws of finite chains beside SymPy's `DomainMatrix.nullspace`, and what large models cost."""

from time import process_time

import sympy
from sympy.polys.matrices import DomainMatrix

from symbd import LossSystem


def seconds(work):
    sympy.core.cache.clear_cache()
    begun = process_time()
    work()
    return max(process_time() - begun, 1e-4)


def beside_nullspace(capacity, loads):
    chain = LossSystem(capacity, [(1, loads[0], 1, 1), (2, loads[1], 1)]).chain()
    matrix = DomainMatrix.from_Matrix(chain.generator.T)
    ratio = seconds(lambda: chain.stationary().vector) / seconds(matrix.nullspace)
    return (
        f"{len(chain.states)} states with loads {loads}, time over that of the unnormalised null space",
        f"{ratio:.2f}",
    )


def run() -> list[tuple[str, str]]:
    small, large = (LossSystem(c, [(1, c // 2, 1), (4, c // 8, 1)]).blocking() for c in (10**4, 10**5))
    growth = seconds(lambda: large.at(digits=15)) / seconds(lambda: small.at(digits=15))
    return [
        beside_nullspace(9, ("a", "b")),
        beside_nullspace(30, (7, 3)),
        ("blocking to 15 digits, time at capacity 100,000 over that at 10,000", f"{growth:.1f}"),
    ]
