"""The long run of a map: orbit diagrams, Lyapunov exponents and attractors."""

import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from ..analysis import chaos
from ..analysis.orbits import Trajectory, follow, scales
from ..analysis.progress import checkpoint
from ..checks import MAX_STEPS, ModelError, count, interval
from ..drawing.axis import Axis
from ..drawing.density import density, ink, tally
from ..drawing.scene import Area, Dots, Line, Mark, Raster, Scene
from ..drawing.text import figures
from ..equations.names import require
from ..model import Model, Point
from .marks import active_start, parameter_axis, rule, slider_line, zoomed
from .state import Range, State, View
from .wording import titled

COLUMNS, ROWS = 900, 600
GLIMPSE, CHUNKS = 1200, 50  # An attractor's points during a drag, and how many times more follow at rest.
FEW = 200  # distinct points, up to which an attractor is drawn as dots
SWARM, BLOCK = 2000, 200  # orbits that fill in an attractor together, and steps between looks at them
ENOUGH, MOST = 1_500_000, 32_000_000  # points in view that make a picture, and points tried for one
AVERAGED = 4000  # steps behind each exponent
# Without chaos a difference can still grow like a power of the time, which a finite run takes for this rate.
NOISE = 2 * math.log(AVERAGED) / AVERAGED


@dataclass(frozen=True, eq=False)
class _Sweep:
    """What the pictures need of an orbit diagram, whose states would take tens of megabytes to keep."""

    values: np.ndarray
    bounded: np.ndarray
    settled: np.ndarray  # value × variable: the first state kept
    extremes: list[np.ndarray]  # of each variable
    exponents: np.ndarray


def orbit_diagram(
    parameter: str,
    ends: Range | None = None,
    *,
    variable: str | None = None,
    y_range: Range | None = None,
    discard: int = 2000,
) -> View:
    """The values that one variable visits after `discard` steps, as a parameter runs over `ends`.

    Every orbit begins at the start last touched. Zooming in computes the new range afresh.

    >>> import ppwidgets as pp
    >>> logistic = pp.Map({"x": "r x (1 - x)"}, {"r": pp.Param(3, 2.5, 4)}, {"x": (0, 1)})
    >>> len(pp.Explorer(logistic, views=[orbit_diagram("r")]).figure().axes[0].images)
    1
    """

    def view(state: State) -> Scene:
        name = require(variable or state.model.variables[0], state.model.variables, "variable")
        model, x, sweep = _swept(state, parameter, ends, discard, exponents=False)
        i = model.variables.index(name)
        x, y = zoomed(state, x, _fitted(state, name, sweep.extremes[i] if sweep else np.zeros(0), y_range))
        marks = sweep and state.slow("Drawing the orbits", _columns, model, sweep, i, x, y)
        description = f"Orbit diagram of {y.label} against {x.label}.{_bounded_sentence(sweep)}"
        return Scene(x, y, [*(marks or []), slider_line(state, x, y)], description)

    return view


def lyapunov_diagram(parameter: str, ends: Range | None = None, *, discard: int = 2000) -> View:
    """The largest Lyapunov exponent as a parameter runs over `ends`. Above zero means chaos.

    Each is a mean over 4000 steps, which cannot tell an exponent below 0.004 from zero; those are not shaded.

    >>> import ppwidgets as pp
    >>> logistic = pp.Map({"x": "r x (1 - x)"}, {"r": pp.Param(3, 2.5, 4)}, {"x": (0, 1)})
    >>> pp.Explorer(logistic, views=[lyapunov_diagram("r")]).figure().axes[0].get_ylabel()
    'Lyapunov exponent'
    """

    def view(state: State) -> Scene:
        _, x, sweep = _swept(state, parameter, ends, discard, exponents=True)
        exponents = sweep.exponents if sweep else np.zeros(0)
        finite = exponents[np.isfinite(exponents)]
        # Superstable orbits send the exponent to minus infinity; the axis does not follow them.
        low, high = (np.quantile(finite, 0.04), finite.max()) if len(finite) else (-1, 1)
        reach = max(abs(low), abs(high), 10 * NOISE)
        x, y = zoomed(
            state, x, Axis("Lyapunov exponent", min(1.25 * low, -reach / 4), max(1.15 * high, reach / 4))
        )
        marks: list[Mark] = [rule(x, y)]
        description = f"Lyapunov exponent against {x.label}."
        if sweep:
            chaotic = exponents > NOISE
            marks += [
                *_unbounded(sweep.bounded, x, y),
                *_shaded(sweep.values, np.where(chaotic, exponents, 0)),
                Line(sweep.values, np.maximum(exponents, 2 * y.low - y.high), "orbit", "exponent", width=1.2),
            ]
            if chaotic.any():
                description += f" It reaches {figures(float(high), 2)}, which means chaos."
            elif len(finite):
                description += " It is nowhere clearly above zero."
        return Scene(x, y, [*marks, slider_line(state, x, y)], description + _bounded_sentence(sweep))

    return view


def attractor(across: str, up: str, *, discard: int = 2000) -> View:
    """Two variables of a long orbit once it has settled. More points arrive when the hand rests.

    Zooming in computes more points for the part in view.

    >>> import ppwidgets as pp
    >>> henon = pp.Map({"x": "1 - 1.4 x^2 + y", "y": "0.3 x"}, window={"x": (-2, 2), "y": (-1, 1)})
    >>> len(pp.Explorer(henon, starts=[(0, 0)], views=[attractor("x", "y")]).figure().axes[0].images)
    1
    """

    def view(state: State) -> Scene:
        model = _map(state, "An attractor view")
        names = [require(name, model.variables, "variable") for name in (across, up)]
        i, j = (model.variables.index(name) for name in names)
        lead = _settle(
            model, active_start(state), count(discard, "discard", MAX_STEPS - GLIMPSE, 0) + GLIMPSE
        )
        long = state.slow("Following the orbit", _go_on, model, lead) if lead.status == "ok" else None
        points = (long.y[-GLIMPSE:] if long else lead.y[discard:])[:, [i, j]]
        reach = (long.y[:, [i, j]] if long else points).T
        x, y = (_fitted(state, name, values, None) for name, values in zip(names, reach, strict=True))
        # Points are told apart before any zoom, so that a cycle has the same number at every scale.
        places = np.nan_to_num([x.unit(points[:, 0]), y.unit(points[:, 1])], nan=-1).round(4)
        points = points[np.unique(places[0] + 1j * places[1], return_index=True)[1]]
        x, y = zoomed(state, x, y)
        if long and len(points) > FEW:
            fine = long.status == "ok" and state.slow("Adding detail", _fine_cloud, model, long, i, j, x, y)
            mark: Mark = fine or _rough_cloud(long, i, j, x, y)
        else:
            size = 3 if len(points) <= FEW else 0.9
            mark = Dots(points[:, 0], points[:, 1], "orbit", "orbit, once settled", size=size)
        few = f"{len(points)} distinct point{'s' * (len(points) != 1)}"
        seen = few if len(points) <= FEW else "a great many points"
        notes = [(long or lead).message] + [
            f"A logarithmic axis cannot show where {axis.label} is zero or less."
            for axis, values in zip((x, y), points.T, strict=True)
            if axis.log and (values <= 0).any()
        ]
        description = f"Attractor in {y.label} against {x.label}: {seen}."
        return Scene(x, y, [mark], description, [note for note in notes if note])

    return view


def _map(state: State, what: str) -> Model:
    if not state.model.discrete:
        raise ModelError(f"{what} needs a Map; for a Flow, use a bifurcation diagram.")
    return state.model


def _swept(
    state: State, parameter: str, ends: Range | None, discard: int, exponents: bool
) -> tuple[Model, Axis, _Sweep | None]:
    """The model comes back without the slider's value, so that a drag recomputes nothing."""
    x = parameter_axis(state, parameter, state.zoom[0] if state.zoom else ends)
    model = _map(state, "An orbit diagram").with_params(**{x.drives: x.low})
    return (
        model,
        x,
        state.slow("Iterating the map", _sweep, model, x, active_start(state), discard, exponents),
    )


def _sweep(model: Model, x: Axis, start: Point, discard: int, exponents: bool) -> _Sweep:
    # An exponent needs a long average more than it needs many columns.
    columns, keep = (COLUMNS // 2, AVERAGED) if exponents else (COLUMNS, 2 * BLOCK)
    low, high = x.centres(columns)[[0, -1]].tolist()
    diagram = chaos.orbit_diagram(
        model,
        x.drives,
        (low, high),
        start,
        columns=columns,
        keep=keep,
        discard=discard,
        log=x.log,
        exponents=exponents,
    )
    lows, highs = (ends[diagram.bounded].T for ends in (diagram.y.min(axis=0), diagram.y.max(axis=0)))
    return _Sweep(
        diagram.values,
        diagram.bounded,
        diagram.y[0].copy(),
        list(map(_extremes, lows, highs)),
        np.zeros(0) if diagram.exponents is None else diagram.exponents,
    )


def _extremes(lows: np.ndarray, highs: np.ndarray) -> np.ndarray:
    """The range of nearly all columns: a few at the edge of escape would flatten the rest."""
    if not len(lows):
        return np.zeros(0)
    # Where a population dies out, its last traces should not set the depth of a logarithmic axis.
    alive = lows[highs > 1e-12 * highs.max()]
    return np.array(
        [np.quantile(alive if (lows >= 0).all() and len(alive) else lows, 0.01), np.quantile(highs, 0.99)]
    )


def _onward(model: Model, states: np.ndarray, values: Mapping[str, object]) -> Iterator[np.ndarray]:
    """Many orbits at once, in blocks of variable × step × orbit, until `MOST` points have been tried."""
    function, now = model._system.rhs.on_arrays, list(states.T)
    numbers = [np.asarray(value, float)[()] for value in values.values()]
    for _ in range(max(MOST // (model._system.cost * BLOCK * len(states)), 2)):
        block = np.empty((len(now), BLOCK, len(states)))
        for step in range(BLOCK):
            for k, row in enumerate(now):
                block[k, step] = row
            with np.errstate(all="ignore"):
                now = list(function(*block[:, step], *numbers))
            checkpoint(None)
        yield block


def _columns(model: Model, sweep: _Sweep, i: int, x: Axis, y: Axis) -> list[Mark]:
    """The narrower the range of values in view, the longer the orbits are followed."""
    bounded, counts = sweep.bounded.copy(), np.zeros((ROWS, len(sweep.values)), int)
    limits = chaos.ESCAPE * np.maximum(scales(model), np.abs(sweep.settled))
    for block in _onward(model, sweep.settled, model.values | {x.drives: sweep.values}):
        bounded &= (limits >= np.abs(block).max(axis=1).T).all(axis=1)
        counts += tally(x.unit(sweep.values), y.unit(np.where(bounded, block[i], np.nan)), counts.shape)
        wanted = ENOUGH * bounded.mean()
        if (found := counts[:, bounded].sum()) >= wanted:
            break
        checkpoint(found / wanted)
    cover = ink(counts * bounded, by_column=True)
    visited = Raster([x.low, x.high], [y.low, y.high], "orbit", "values visited", cover=cover)
    return [*_unbounded(bounded, x, y), visited]


def _cloud(cover: np.ndarray, x: Axis, y: Axis) -> Raster:
    return Raster([x.low, x.high], [y.low, y.high], "orbit", "orbit, once settled", cover=cover)


@lru_cache(maxsize=2)
def _rough_cloud(orbit: Trajectory, i: int, j: int, x: Axis, y: Axis) -> Raster:
    return _cloud(density(x.unit(orbit.y[:, i]), y.unit(orbit.y[:, j]), (ROWS, COLUMNS)), x, y)


def _fine_cloud(model: Model, orbit: Trajectory, i: int, j: int, x: Axis, y: Axis) -> Raster:
    """From a swarm that sets out along the orbit, nudged so that it does not merely retrace it."""
    seeds = orbit.y[np.linspace(0, len(orbit.y) - 1, SWARM).astype(int)]
    seeds = seeds * np.random.default_rng(0).normal(1, 1e-8, seeds.shape)
    counts = np.zeros((ROWS, COLUMNS), int)
    for block in _onward(model, seeds, model.values):
        with np.errstate(all="ignore"):  # A rare orbit may escape.
            counts += tally(x.unit(block[i]), y.unit(block[j]), counts.shape)
        if counts.sum() >= ENOUGH:
            break
        checkpoint(counts.sum() / ENOUGH)
    return _cloud(ink(counts), x, y)


def _fitted(state: State, name: str, values: np.ndarray, ends: Range | None) -> Axis:
    label, window = titled(state.model, name), state.model.window[name]
    if state.log and window[0] >= 0:
        if ends and ends[0] > 0:
            return Axis(label, *interval(ends, "y_range"), True)
        values = values[values > 0] if (values > 0).any() else np.array([window[1] / 100, window[1]])
        return Axis(label, max(values.min(), 1e-90 * values.max()) / 1.5, 1.5 * values.max(), True)
    if ends or not len(values):
        return Axis(label, *interval(ends or window, "y_range"))
    low, high = min(float(values.min()), 0), max(float(values.max()), 0)
    return (
        Axis(label, 1.06 * low, 1.06 * high)
        if high - low > 1e-9 * (window[1] - window[0])
        else Axis(label, *window)
    )


def _unbounded(bounded: np.ndarray, x: Axis, y: Axis) -> list[Mark]:
    if bounded.all():
        return []
    cover = ~bounded[None] * np.uint8(255)
    return [Raster([x.low, x.high], [y.low, y.high], "muted", "orbit is unbounded", 0.2, cover=cover)]


def _shaded(values: np.ndarray, heights: np.ndarray) -> list[Mark]:
    if not heights.any():
        return []
    return [Area([values[0], *values, values[-1]], [0, *heights, 0], "red", "above zero: chaos", 0.35)]


def _bounded_sentence(sweep: _Sweep | None) -> str:
    return f" Orbits stay bounded over {sweep.bounded.mean():.0%} of the range." if sweep else ""


_settle = lru_cache(maxsize=2)(follow)


def _go_on(model: Model, lead: Trajectory) -> Trajectory:
    runs = [lead]
    while len(runs) <= CHUNKS and runs[-1].status == "ok":
        checkpoint(len(runs) / CHUNKS)
        runs.append(follow(model, tuple(runs[-1].y[-1].tolist()), GLIMPSE))
    y = np.concatenate([run.y[1:] for run in runs[1 + len(runs) // 10 :]] or [lead.y[-GLIMPSE:]])
    message = "Followed for longer, the orbit escapes: these points are only a transient."
    return Trajectory(np.arange(len(y)), y, runs[-1].status, message * (runs[-1].status != "ok"))
