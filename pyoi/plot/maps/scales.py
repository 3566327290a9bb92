"""The graticule and the colour bar of a map.

Matplotlib makes five artists for each tick, and measures its text anew whenever it needs a size.
That took most of the time of a map. Here a whole scale is one artist, and its labels one path.
"""

from collections.abc import Iterable
from functools import lru_cache
from typing import Any

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.backend_bases import RendererBase
from matplotlib.colors import to_rgba
from matplotlib.path import Path
from matplotlib.textpath import TextPath
from matplotlib.ticker import MaxNLocator
from matplotlib.transforms import Bbox, IdentityTransform

from pyoi.base import Floats

_SIZE, _TICK, _GAP = 8.0, 2.5, 5.5  # in points: the type, a tick, and from the scale to a label
_BAR = 1.015, 1.037  # its sides, in widths of the panel
_POINTED = 0.045  # each end that stands for the values beyond, in heights of the panel
_DOWN, _LEFT, _RIGHT = (0, -1), (-1, 0), (1, 0)


@lru_cache(1024)
def _label(text: str, side: tuple[int, int]) -> Path:
    """A tick from the origin towards a side, and the text beyond it. In points."""
    glyphs = TextPath((0, 0), text, _SIZE, usetex=False)
    along, across = np.array(side), 0.4 * np.array(side[::-1])
    tick = _polygon([across, across + _TICK * along, _TICK * along - across, -across])
    size = np.array([np.max(np.asarray(glyphs.vertices)[:, 0]), 0.73 * _SIZE])
    moved = glyphs.vertices + _GAP * along + size * (along - 1) / 2
    return Path.make_compound_path(tick, Path(moved, glyphs.codes))


def _polygon(corners: Any) -> Path:
    return Path(np.array([*corners, corners[0]]), closed=True)


class _Scale(Artist):
    def __init__(self, panel: Axes) -> None:
        super().__init__()
        self.panel = panel
        self.set(zorder=1.5, clip_on=False)
        panel.add_artist(self)

    def marks(self) -> Iterable[tuple[Floats, str, tuple[int, int]]]:
        """Each label's place as a share of the panel, its text, and its side."""
        raise NotImplementedError

    def get_window_extent(self, renderer: RendererBase | None = None) -> Bbox:
        vertices = np.asarray(self._labels().vertices)
        return Bbox([vertices.min(axis=0), vertices.max(axis=0)])

    def draw(self, renderer: RendererBase) -> None:
        _paint(renderer, self._labels(), to_rgba("#222222"))

    def _labels(self) -> Path:
        dots, paths = self.panel.figure.dpi / 72, []
        for place, text, side in self.marks():
            label, origin = _label(text, side), self.panel.transAxes.transform(place)
            paths.append(Path(origin + dots * np.asarray(label.vertices), label.codes))
        return Path.make_compound_path(*paths)

    def _on_panel(self, path: Path) -> Path:
        return self.panel.transAxes.transform_path(path)


def _paint(
    renderer: RendererBase, path: Path, fill: Any = None, width: float = 0, alpha: float = 1
) -> None:
    """Any outline is black."""
    pen = renderer.new_gc()
    pen.set_linewidth(width)
    pen.set_foreground((0, 0, 0, alpha))
    renderer.draw_path(pen, path, IdentityTransform(), fill)
    pen.restore()


class Graticule(_Scale):
    """In place of the panel's own axes. It follows their limits."""

    def __init__(self, panel: Axes, plane: bool = False) -> None:
        super().__init__(panel)
        self.plane = plane
        panel.xaxis.set_visible(False)
        panel.yaxis.set_visible(False)

    def marks(self) -> Iterable[tuple[Floats, str, tuple[int, int]]]:
        for share, lon in _round_degrees(*self.panel.get_xlim()):
            text = f"{lon:g} km" if self.plane else _degrees((lon + 180) % 360 - 180, "WE")
            yield np.array([share, 0]), text, _DOWN
        for share, lat in _round_degrees(*self.panel.get_ylim()):
            yield np.array([0, share]), f"{lat:g}" if self.plane else _degrees(lat, "SN"), _LEFT

    def draw(self, renderer: RendererBase) -> None:
        lines = [Path([place, place - side]) for place, _, side in self.marks()]
        _paint(renderer, self._on_panel(Path.make_compound_path(*lines)), width=0.5, alpha=0.1)
        super().draw(renderer)


def _round_degrees(first: float, last: float) -> list[tuple[float, float]]:
    values = np.asarray(MaxNLocator(7, steps=[1, 2, 3, 5, 6, 10]).tick_values(first, last))
    shares = (values - first) / (last - first)
    return [pair for pair in zip(shares, values, strict=True) if abs(pair[0] - 0.5) < 0.500001]


def _degrees(value: float, sides: str) -> str:
    value = round(value, 6)
    return f"{abs(value):g}°" + ("" if value % 180 == 0 else sides[int(value > 0)])


class ColourBar(_Scale):
    """`colors` has one for each band between the levels, and one for beyond each end."""

    def __init__(self, panel: Axes, levels: Floats, colors: Floats, pointed: bool) -> None:
        super().__init__(panel)
        self.levels, self.colors = levels, colors
        self.edges = np.linspace(_POINTED * pointed, 1 - _POINTED * pointed, len(levels))

    def marks(self) -> Iterable[tuple[Floats, str, tuple[int, int]]]:
        for edge, level in zip(self.edges, self.levels, strict=True):
            yield np.array([_BAR[1], edge]), f"{level:g}".replace("-", "\N{MINUS SIGN}"), _RIGHT

    def draw(self, renderer: RendererBase) -> None:
        left, right = (
            np.array([(sum(_BAR) / 2, 0), *((x, y) for y in self.edges), (sum(_BAR) / 2, 1)])
            for x in _BAR
        )
        for i, color in enumerate(self.colors):  # each reaches to the top, so that no seam shows
            band = _polygon([*left[i:], *right[i:][::-1]])
            _paint(renderer, self._on_panel(band), tuple(color))
        _paint(renderer, self._on_panel(_polygon([*left, *right[::-1]])), width=0.8)
        super().draw(renderer)
