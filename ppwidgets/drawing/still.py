"""Draw scenes with matplotlib, for print, for download and for notebooks read without a kernel."""

import io
import textwrap
import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.colors import to_rgb
from matplotlib.figure import Figure
from matplotlib.font_manager import FontProperties
from matplotlib.lines import Line2D
from matplotlib.patches import Patch
from matplotlib.path import Path
from matplotlib.textpath import text_to_path

from . import geometry, names
from .axis import TIME
from .palette import ARROWHEAD, COLORS, DASHES, MARKERS
from .scene import Area, Arrows, Dots, Line, Mark, Note, Raster, Scene
from .text import plain, runs

PIXEL = 0.72  # points
NAME_SIZE = 9.5  # points
# Inches: a plot, the room above it and for its lower axis, and a line of legend.
PLOT, TOP, BELOW, LINE = (3.9, 2.95), 0.18, 0.62, 0.19
LIGHT = {name: light for name, (light, _) in COLORS.items()}
FONT: dict[str, Any] = {"math_fontfamily": "dejavuserif", "color": LIGHT["ink"]}
ARROW: dict[str, Any] = {"pivot": "mid", "scale": 27, "width": 0.0028, "headwidth": 4.5, "headlength": 5}


class Still(Figure):
    """Shows itself in a notebook, where a figure made without pyplot would not."""

    def _repr_png_(self) -> bytes:
        return rendered(self, "png", 110)


def figure(scenes: Sequence[Scene], time: float | None = None) -> Figure:
    """Laid out in inches, since automatic layouts fight plots of a fixed shape that have legends below."""
    columns = 3 if len(scenes) == 3 else min(len(scenes), 2)
    rows = [scenes[i : i + columns] for i in range(0, len(scenes), columns)]
    sentences = dict.fromkeys(note for scene in scenes for note in scene.notes)
    notes = [line for note in sentences for line in textwrap.wrap(plain(note), 72 * columns)]
    margin = 0.62 + 0.075 * max((len(label) for s in scenes for _, label in s.y.ticks()), default=0)
    cell = margin + PLOT[0] + 0.35
    named = {scene: _names(scene) for scene in scenes}
    lines = [max(_legend_shape(_unnamed(scene, named[scene]))[0] for scene in row) for row in rows]
    heights = [TOP + PLOT[1] + BELOW + LINE * count + 0.1 for count in lines]
    width, height = columns * cell, sum(heights) + LINE * len(notes)
    result = Still(figsize=(width, height), facecolor=LIGHT["paper"])
    FigureCanvasAgg(result)
    for i, scene in enumerate(scenes):
        left, bottom = i % columns * cell + margin, height - sum(heights[: i // columns]) - TOP - PLOT[1]
        axes = result.add_axes((left / width, bottom / height, PLOT[0] / width, PLOT[1] / height))
        _panel(axes, scene, named[scene], time)
    words = "\n".join(notes)
    result.text(0.5, 0.08 / height, words, ha="center", fontsize=8.5, color=LIGHT["muted"], parse_math=False)
    return result


def _names(scene: Scene) -> list[names.Name]:
    font = FontProperties(size=NAME_SIZE, math_fontfamily=FONT["math_fontfamily"])

    def width(text: str) -> float:
        return text_to_path.get_text_width_height_descent(_math(text), font, text != plain(text))[0] / PIXEL

    across, up = (72 / PIXEL * inches for inches in PLOT)
    with _any_script():
        return names.placed(scene, (up if scene.square else across, up), NAME_SIZE / PIXEL, width)


def _unnamed(scene: Scene, named: Sequence[names.Name]) -> list[Mark]:
    return [mark for mark in scene.legend() if all(mark is not name.mark for name in named)]


def _legend_shape(legend: Sequence[Mark]) -> tuple[int, int]:
    """Rows and columns: as many columns as the longest label allows."""
    lengths = [len(plain(mark.label)) for mark in legend]
    columns = min(max(64 // (max(lengths, default=0) + 7), 1), 3)
    columns = 2 if columns == 1 and sum(sorted(lengths)[-2:]) < 60 else columns
    return -(-len(lengths) // columns), columns


@contextmanager
def _any_script() -> Iterator[None]:
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")  # Labels may be in any script.
        yield


def rendered(picture: Figure, kind: str, dpi: float) -> bytes:
    data = io.BytesIO()
    with _any_script():
        picture.savefig(data, format=kind, dpi=dpi)
    return data.getvalue()


def _math(text: str) -> str:
    def piece(words: str, base: str, subscript: str) -> str:
        base, subscript = (part.replace("_", r"\_") for part in (base, subscript))
        lowered = rf"_{{\mathrm{{{subscript}}}}}" if subscript else ""
        return words.replace("$", r"\$") + (f"${base}{lowered}$" if base else "")

    return "".join(piece(*run) for run in runs(text))


def _panel(axes: Axes, scene: Scene, named: Sequence[names.Name], time: float | None) -> None:
    _dress(axes, scene)
    # Marks may overhang the plot a little, so that a nullcline on its edge shows in full.
    clip = Path(
        [(-0.008, -0.01), (1.008, -0.01), (1.008, 1.01), (-0.008, 1.01), (-0.008, -0.01)], closed=True
    )
    for order, mark in enumerate([*scene.marks, *_cursor(scene, time)]):
        for artist in _draw(axes, scene, mark, named):
            artist.set(zorder=3 + order, in_layout=False)
            artist.set_clip_box(None)
            if not isinstance(mark, Dots | Note):
                artist.set_clip_path(clip, axes.transAxes)
    for name in named:
        _write(axes, name, order=3 + len(scene.marks))
    if legend := _unnamed(scene, named):
        _list(axes, scene, legend)


def _dress(axes: Axes, scene: Scene) -> None:
    axes.set(xscale="log" if scene.x.log else "linear", yscale="log" if scene.y.log else "linear")
    for target, axis in ((axes.xaxis, scene.x), (axes.yaxis, scene.y)):
        target.set_ticks([value for value, _ in axis.ticks()], [label for _, label in axis.ticks()])
        target.set_ticks([], minor=True)
        target.set_label_text(_math(axis.label), fontsize=10.5, **FONT)
    axes.set(xlim=(scene.x.low, scene.x.high), ylim=(scene.y.low, scene.y.high), autoscale_on=False)
    axes.set(box_aspect=1 if scene.square else PLOT[1] / PLOT[0], anchor="N", facecolor="none")
    axes.tick_params(colors=LIGHT["muted"], labelsize=9, length=3, width=0.7)
    axes.spines[["top", "right"]].set_visible(False)
    for side in ("left", "bottom"):
        axes.spines[side].set(position=("outward", 6), color=LIGHT["muted"], linewidth=0.7)
    if not scene.frame:
        axes.set_axis_off()


def _list(axes: Axes, scene: Scene, legend: Sequence[Mark]) -> None:
    axes.legend(
        [_swatch(mark) for mark in legend],
        [_math(mark.label) for mark in legend],
        loc="upper center",
        bbox_to_anchor=(0.47, -BELOW / PLOT[1] if scene.frame else 0),
        borderaxespad=0,
        columnspacing=1.2,
        ncols=_legend_shape(legend)[1],
        frameon=False,
        prop={"size": 8.5, "math_fontfamily": "dejavuserif"},
        labelcolor=LIGHT["ink"],
    )


def _write(axes: Axes, name: names.Name, order: int) -> None:
    left, bottom, right, top = name.frame
    lines, color = name.lines, LIGHT["muted" if name.mark.color == "faint" else name.mark.color]
    style: dict[str, Any] = {"color": color, "transform": axes.transAxes, "zorder": order, "clip_on": False}
    x = {"left": left, "center": (left + right) / 2, "right": right}[name.align]
    for i, line in enumerate(lines):
        baseline = top - (i + 0.78) * (top - bottom) / len(lines)
        axes.text(x, baseline, _math(line), ha=name.align, fontsize=NAME_SIZE, **FONT | style)
    if len(name.leader):
        axes.plot(*name.leader.T, linewidth=0.8 * PIXEL, **style)


def _cursor(scene: Scene, time: float | None) -> list[Mark]:
    if time is None:
        return []
    marks: list[Mark] = []
    if scene.x.drives == TIME:
        marks.append(Line([time, time], [scene.y.low, scene.y.high], "muted", width=1))
    for mark in scene.marks:
        if isinstance(mark, Line | Dots) and mark.t is not None:
            steps = np.ravel(mark.t)
            at = steps[0] + round(time - steps[0]) if isinstance(mark, Dots) else time
            x, y = (np.interp([at], np.ravel(mark.t), np.ravel(values)) for values in (mark.x, mark.y))
            marks.append(Dots(x, y, mark.color, size=5.5))
    return marks


def _stroke(line: Line) -> dict[str, Any]:
    dashes = DASHES[line.dash]
    style = (0, dashes) if dashes else "-"
    return {"color": LIGHT[line.color], "alpha": line.opacity, "lw": line.width * PIXEL, "linestyle": style}


def _markers(dots: Dots) -> list[dict[str, Any]]:
    return [
        {
            "marker": Path([*outline, outline[0]], closed=True),
            # Matplotlib scales every outline to the same box; this undoes that.
            "markersize": 2 * dots.size * PIXEL * np.abs(outline).max(),
            "markerfacecolor": LIGHT[dots.color if filled else "paper"],
            "markeredgecolor": LIGHT[dots.color],
            "markeredgewidth": PIXEL * (1.5 if dots.size > 3 and dots.marker != "dot" else not filled),
            "alpha": dots.opacity,
            "linestyle": "",
        }
        for outline, filled in MARKERS[dots.marker]
    ]


def _draw(axes: Axes, scene: Scene, mark: Mark, named: Sequence[names.Name]) -> list[Any]:
    x, y, color = np.ravel(mark.x), np.ravel(mark.y), LIGHT[mark.color]
    points = geometry.placed(scene, mark)
    if isinstance(mark, Line):
        shown = np.where(np.isnan(points).any(axis=1), np.nan, 1)
        lines = axes.plot(x * shown, y * shown, label=plain(mark.label), **_stroke(mark))
        heads = geometry.arrowheads(points) if mark.arrows else np.zeros((0, 4))
        return [*lines, *(_head(axes, row, mark) for row in heads)]
    if isinstance(mark, Dots):
        seen = geometry.inside(points)
        return [axes.plot(x[seen], y[seen], label=plain(mark.label), **style)[0] for style in _markers(mark)]
    if isinstance(mark, Area):
        return axes.fill(x, y, color=color, alpha=mark.opacity, linewidth=0)
    if isinstance(mark, Note):
        style = {**FONT, "color": color, "ha": mark.align, "va": "center", "fontsize": 9.5}
        return [axes.text(x[0], y[0], _math(mark.text), **style)] if geometry.inside(points).all() else []
    if isinstance(mark, Arrows):
        return [_quiver(axes, geometry.field(scene, mark), color, named)]
    assert isinstance(mark, Raster)
    pixels = np.empty((*mark.cover.shape, 4), np.uint8)
    pixels[..., :3], pixels[..., 3] = np.multiply(to_rgb(color), 255), geometry.opacities(mark)
    extent = (points[0, 0], points[1, 0], points[0, 1], points[1, 1])
    return [axes.imshow(pixels, extent=extent, transform=axes.transAxes, aspect="auto", alpha=mark.opacity)]


def _quiver(axes: Axes, rows: np.ndarray, color: str, named: Sequence[names.Name]) -> Any:
    """A field without the arrows that would touch a name."""
    for name in named:
        near = (rows[:, :2] > name.frame[:2] - 0.02) & (rows[:, :2] < name.frame[2:] + 0.02)
        rows = rows[~near.all(axis=1)]
    u, v, du, dv = rows.T
    dv = dv * axes.get_box_aspect()
    length = np.hypot(du, dv)
    return axes.quiver(u, v, du / length, dv / length, color=color, transform=axes.transAxes, **ARROW)


def _head(axes: Axes, row: np.ndarray, line: Line) -> Line2D:
    u, v, du, dv = row
    corners = np.dot(ARROWHEAD, [1, 1j]) * np.exp(1j * np.arctan2(dv * axes.get_box_aspect(), du))
    outline = np.column_stack([corners.real, corners.imag])
    size = 2 * (3.6 + line.width) * PIXEL * np.abs(outline).max()
    style: dict[str, Any] = {"color": LIGHT[line.color], "alpha": line.opacity, "markeredgewidth": 0}
    return axes.plot(u, v, marker=outline, markersize=size, transform=axes.transAxes, **style)[0]


def _swatch(mark: Mark) -> Any:
    if isinstance(mark, Line):
        return Line2D([], [], **_stroke(mark))
    if isinstance(mark, Dots):
        return tuple(Line2D([], [], **style) for style in _markers(mark))
    hatch = ("", "////", "\\\\\\\\", "----")[mark.hatch] if isinstance(mark, Raster) else ""
    return Patch(color=LIGHT[mark.color], alpha=max(mark.opacity, 0.2), linewidth=0, hatch=hatch)
