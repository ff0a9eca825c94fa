"""The long run of a map: orbit diagrams, Lyapunov exponents and attractors."""

from functools import lru_cache

import numpy as np

from ..analysis import chaos
from ..analysis.orbits import Trajectory, follow
from ..analysis.progress import checkpoint
from ..checks import MAX_STEPS, ModelError, count, interval
from ..drawing.axis import Axis
from ..drawing.density import density
from ..drawing.scene import Area, Dots, Line, Mark, Raster, Scene
from ..drawing.text import figures
from ..equations.names import require
from ..model import Model, Point
from .marks import active_start, parameter_axis, rule, slider_line, zoomed
from .state import Range, State, View
from .wording import titled

COLUMNS, ROWS, KEPT = 900, 600, 800
GLIMPSE, CHUNKS = 1200, 150  # An attractor's points during a drag, and how many times more follow at rest.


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
        x, diagram = _swept(state, parameter, ends, discard, exponents=False)
        i = state.model.variables.index(name)
        extremes = _extremes(diagram, i) if diagram else np.zeros(0)
        x, y = zoomed(state, x, _fitted(state, name, extremes, y_range))
        marks = [*_unbounded(diagram, y), diagram_raster(diagram, i, x, y)] if diagram else []
        description = f"Orbit diagram of {y.label} against {x.label}.{_bounded_sentence(diagram)}"
        return Scene(x, y, [*marks, slider_line(state, x, y)], description)

    return view


def lyapunov_diagram(parameter: str, ends: Range | None = None, *, discard: int = 2000) -> View:
    """The largest Lyapunov exponent as a parameter runs over `ends`. Above zero means chaos.

    >>> import ppwidgets as pp
    >>> logistic = pp.Map({"x": "r x (1 - x)"}, {"r": pp.Param(3, 2.5, 4)}, {"x": (0, 1)})
    >>> pp.Explorer(logistic, views=[lyapunov_diagram("r")]).figure().axes[0].get_ylabel()
    'Lyapunov exponent'
    """

    def view(state: State) -> Scene:
        x, diagram = _swept(state, parameter, ends, discard, exponents=True)
        exponents = np.zeros(0) if diagram is None or diagram.exponents is None else diagram.exponents
        finite = exponents[np.isfinite(exponents)]
        # Superstable orbits send the exponent to minus infinity; the axis does not follow them.
        low, high = (np.quantile(finite, 0.04), finite.max()) if len(finite) else (-1, 1)
        reach = max(abs(low), abs(high), 1e-3)
        x, y = zoomed(
            state, x, Axis("Lyapunov exponent", min(1.25 * low, -reach / 4), max(1.15 * high, reach / 4))
        )
        marks: list[Mark] = [rule(x, y)]
        description = f"Lyapunov exponent against {x.label}."
        if diagram:
            floored = np.maximum(exponents, 2 * y.low - y.high)
            above = np.nan_to_num(np.maximum(floored, 0))
            marks += [
                *_unbounded(diagram, y),
                Area([x.low, *diagram.values, x.high], [0, *above, 0], "red", "above zero: chaos", 0.35),
                Line(diagram.values, floored, "orbit", "exponent", width=1.2),
            ]
            description += f" It is at most {figures(float(high), 2)}." if len(finite) else ""
        return Scene(x, y, [*marks, slider_line(state, x, y)], description + _bounded_sentence(diagram))

    return view


def attractor(across: str, up: str, *, discard: int = 2000) -> View:
    """Two variables of a long orbit once it has settled. More points arrive when the hand rests.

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
        points = long.y[-GLIMPSE:] if long else lead.y[discard:]
        x, y = zoomed(
            state, *(_fitted(state, name, points[:, k], None) for name, k in zip(names, (i, j), strict=True))
        )
        distinct = np.unique(
            np.round(x.unit(points[:, i]) + 1j * y.unit(points[:, j]), 4), return_index=True
        )[1]
        marks: list[Mark] = [_cloud(long, i, j, x, y)] if long and len(distinct) > 200 else []
        if not marks:
            size = 3 if len(distinct) <= 200 else 0.9
            marks = [
                Dots(points[distinct, i], points[distinct, j], "orbit", "orbit, once settled", size=size)
            ]
        seen = f"{len(distinct)} distinct points" if len(distinct) <= 200 else "a great many points"
        message = (long or lead).message
        return Scene(
            x, y, marks, f"Attractor in {y.label} against {x.label}: {seen}.", [message] * bool(message)
        )

    return view


def _map(state: State, what: str) -> Model:
    if not state.model.discrete:
        raise ModelError(f"{what} needs a Map; for a Flow, use a bifurcation diagram.")
    return state.model


def _swept(
    state: State, parameter: str, ends: Range | None, discard: int, exponents: bool
) -> tuple[Axis, chaos.OrbitDiagram | None]:
    x = parameter_axis(state, parameter, state.zoom[0] if state.zoom else ends)
    model = _map(state, "An orbit diagram").with_params(**{x.drives: x.low})
    return x, state.slow("Iterating the map", _sweep, model, x, active_start(state), discard, exponents)


def _sweep(model: Model, x: Axis, start: Point, discard: int, exponents: bool) -> chaos.OrbitDiagram:
    # An exponent needs a long average more than it needs many columns.
    columns, keep = (COLUMNS // 2, 4 * KEPT) if exponents else (COLUMNS, KEPT)
    ends = (x.low, x.high)
    return chaos.orbit_diagram(
        model,
        x.drives,
        ends,
        start,
        columns=columns,
        keep=keep,
        discard=discard,
        log=x.log,
        exponents=exponents,
    )


@lru_cache(maxsize=2)
def _extremes(diagram: chaos.OrbitDiagram, i: int) -> np.ndarray:
    """The range of nearly all columns: a few at the edge of escape would flatten the rest."""
    kept = diagram.y[:, diagram.bounded, i]
    if not kept.size:
        return np.zeros(0)
    lows, highs = kept.min(axis=0), kept.max(axis=0)
    # Where a population dies out, its last traces should not set the depth of a logarithmic axis.
    alive = lows[highs > 1e-12 * highs.max()]
    return np.array(
        [np.quantile(alive if (lows >= 0).all() and len(alive) else lows, 0.01), np.quantile(highs, 0.99)]
    )


@lru_cache(maxsize=2)
def diagram_raster(diagram: chaos.OrbitDiagram, i: int, x: Axis, y: Axis) -> Raster:
    cover = density(
        x.unit(diagram.values), y.unit(diagram.y[:, :, i]), (ROWS, len(diagram.values)), by_column=True
    )
    return Raster([x.low, x.high], [y.low, y.high], "orbit", "values visited", cover=cover)


@lru_cache(maxsize=2)
def _cloud(orbit: Trajectory, i: int, j: int, x: Axis, y: Axis) -> Raster:
    cover = density(x.unit(orbit.y[:, i]), y.unit(orbit.y[:, j]), (ROWS, COLUMNS))
    return Raster([x.low, x.high], [y.low, y.high], "orbit", "orbit, once settled", cover=cover)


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


def _unbounded(diagram: chaos.OrbitDiagram, y: Axis) -> list[Mark]:
    if diagram.bounded.all():
        return []
    cover = ~diagram.bounded[None] * np.uint8(255)
    return [Raster(diagram.values[[0, -1]], [y.low, y.high], "muted", "orbit is unbounded", 0.2, cover=cover)]


def _bounded_sentence(diagram: chaos.OrbitDiagram | None) -> str:
    return f" Orbits stay bounded over {diagram.bounded.mean():.0%} of the range." if diagram else ""


_settle = lru_cache(maxsize=2)(follow)


def _go_on(model: Model, lead: Trajectory) -> Trajectory:
    runs = [lead]
    while len(runs) <= CHUNKS and runs[-1].status == "ok":
        checkpoint(len(runs) / CHUNKS)
        runs.append(follow(model, tuple(runs[-1].y[-1].tolist()), GLIMPSE))
    y = np.concatenate([run.y[1:] for run in runs[1 + len(runs) // 10 :]] or [lead.y[-GLIMPSE:]])
    message = "Followed for longer, the orbit escapes: these points are only a transient."
    return Trajectory(np.arange(len(y)), y, runs[-1].status, message * (runs[-1].status != "ok"))
