"""A plot as a scene: matplotlib draws it, and its shapes are traced, so that the labels are typeset as the text is."""

from collections.abc import Callable, Iterator
from typing import TYPE_CHECKING

from symbd.render import boxes, plots
from symbd.render.boxes import Box
from symbd.render.figures.data import Plot
from symbd.render.figures.scene import Label, Lettered, Point, Scene, Shape, Stroke, size_of

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_WIDTH, _HEIGHT = 27.0, 11.5  # em
_TICK = 0.3
_THICKNESS = 0.11
_MOST_CORNERS = 400


def plot_scene(plot: Plot, lettered: Lettered, width: float) -> Scene:
    from matplotlib.figure import Figure

    # A bare Figure leaves pyplot, and so the user's own figures and back end, alone.
    ax = Figure().add_subplot()
    if plot.style == "bars":
        plots.draw_law(plot.x, plot.series[0], ax, ticks=[""] * len(plot.ticks))
    else:
        plots.draw_over_time(plot.x, plot.series, (), ax)
    ax.locator_params(axis="y", nbins=5, steps=[1, 2, 5, 10])
    names = [lettered(tick) for tick in plot.ticks]
    across = max([min(_WIDTH, 4.5 * len(plot.x) + 2), *(len(names) * (size_of(name)[0] + 0.7) for name in names)])
    (left, right), (_, top) = ax.get_xlim(), ax.get_ylim()

    def placed(x: float, y: float) -> Point:
        return complex((x - left) / (right - left) * across, y / top * _HEIGHT)

    shapes = [
        *_marks(ax, placed),
        *_axes(ax, placed, names),
        *_legend(plot, lettered, across + 1.5),
        Stroke((1j * _HEIGHT, 0, across)),
        Label(complex(across / 2, -2.4), lettered(plot.x_label)),
        Label(1j * (_HEIGHT + 1), lettered(plot.y_label)),
    ]
    return Scene(tuple(shapes)).fitted(width, largest=0.85)


def _pen(points: tuple[Point, ...], place: int) -> Stroke:
    dashes = tuple(length * _THICKNESS for length in plots.DASHES[place % len(plots.DASHES)])
    return Stroke(points, plots.COLOURS[place % len(plots.COLOURS)][1:], _THICKNESS, dashes)


def _marks(ax: "Axes", placed: Callable[[float, float], Point]) -> Iterator[Stroke]:
    for patch in ax.patches:
        corners = [placed(x, y) for x, y in patch.get_patch_transform().transform(patch.get_path().vertices)]
        thinned = corners[2 : -2 : 1 + len(corners) // _MOST_CORNERS]
        yield Stroke((*corners[:2], *thinned, *corners[-2:]), plots.COLOURS[0][1:], filled=True)
    for place, line in enumerate(ax.lines):
        yield _pen(tuple(map(placed, *line.get_data())), place)  # type: ignore[arg-type]


def _number(value: float) -> Box:
    digits, _, exponent = f"{abs(value):.9g}".partition("e")
    box = boxes.numeral(digits)
    if exponent:
        box = boxes.product([box, boxes.power(boxes.numeral("10"), _number(int(exponent)))])
    return boxes.negative(box) if value < 0 else box


def _axes(ax: "Axes", placed: Callable[[float, float], Point], names: list[Box | str]) -> Iterator[Shape]:
    (left, right), (_, top) = ax.get_xlim(), ax.get_ylim()
    for place, x in enumerate(ax.get_xticks()):
        if left <= x <= right + (right - left) * 1e-9:
            foot = placed(x, 0)
            yield Stroke((foot, foot - 1j * _TICK))
            yield Label(foot - 1j, names[place] if names else _number(x))
    for y in ax.get_yticks():
        if 0 <= y <= top:
            foot = placed(left, y)
            yield Stroke((foot, foot - _TICK))
            yield Label(foot - 2 * _TICK, _number(y), "right")


def _legend(plot: Plot, lettered: Lettered, left: float) -> Iterator[Shape]:
    for place, name in enumerate(plot.names):
        start = complex(left, _HEIGHT - 1 - 1.5 * place)
        yield _pen((start, start + 2.2), place)
        yield Label(start + 2.7, lettered(name), "left")
