"""`symbd models`: list the catalogue."""

from argparse import Namespace, _SubParsersAction

from symbd.chains.catalogue import ALIASES, catalogue


def register(commands: _SubParsersAction) -> None:
    commands.add_parser("models", help="list the named models").set_defaults(run=_run)


def _run(_: Namespace) -> None:
    rows = [("name", "birth rate", "death rate", "states", "description")]
    for name, entry in catalogue().items():
        states = f"{entry.lowest}, …, {entry.highest}" if entry.highest else f"from {entry.lowest}"
        rows.append((name, entry.birth, entry.death, states, entry.description))
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    for row in rows:
        print("  ".join(cell.ljust(width) for cell, width in zip(row, widths, strict=True)).rstrip())
    print("\nA birth rate that falls to 0 sets the highest state by itself.")
    print("Kendall's M/M/servers/capacity/sources takes any numbers or letters, as in M/M/2/5.")
    print("Other names:", ", ".join(f"{alias} ({name})" for alias, name in ALIASES.items()))
