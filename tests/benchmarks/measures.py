"""What `.at()` costs for very large queues, beside Erlang's recursion in floating point."""

from time import perf_counter

from symbd import model


def _timed(work):
    start = perf_counter()
    value = work()
    return perf_counter() - start, value


def _recursion(servers, load):
    lost = 1.0
    for k in range(1, servers + 1):
        lost = load * lost / (k + load * lost)
    return lost


def run() -> list[tuple[str, str]]:
    servers, load = 10**6, 999_000
    plain, expected = _timed(lambda: _recursion(servers, load))
    rows = []
    for label, name, quantity, more in (
        ("Erlang B", "erlang-b", "blocking", {}),
        ("Erlang C", "M/M/s", "waiting", {}),
        ("Erlang A", "erlang-a", "abandonment", {"theta": 2}),
    ):
        queue = model(name).measures()
        getattr(queue, quantity)
        time, value = _timed(lambda: queue.at(quantity, s=servers, lam=load, mu=1, **more))  # noqa: B023
        rows.append((f"{label} at a million servers: time over that of the float recursion", f"{time / plain:.0f}×"))
        if name == "erlang-b":
            rows.append(("Erlang B: relative difference from the float recursion", f"{abs(value / expected - 1):.0e}"))
    return rows
