"""A window and a duration for a model that comes with neither, from what its orbits do."""

from dataclasses import replace

import numpy as np

from ..drawing.axis import covering
from ..views.state import orbit_budget, quick_orbit
from ..widgets.setting import Setting


def fitted(setting: Setting) -> Setting:
    """With a window that holds zero and the orbits. Of one that runs away, only the start counts."""
    model, budget = setting.model, orbit_budget(setting.starts)
    window = {}
    runs = [quick_orbit(model, start, setting.duration, budget) for start in setting.starts]
    for i, name in enumerate(model.variables):
        paths = [run.y[:1, i] if _runs_away(run.y[:, i]) else run.y[:, i] for run in runs]
        values = np.concatenate([[0], *paths])
        values[np.abs(values) < 1e-6 * np.abs(values).max()] = 0
        if 1e-90 < (size := np.ptp(values)) < 1e90:
            ends = covering(1.1 * values, -size / 1000 * (values.min() < 0), size / 1000 * (values.max() > 0))
            window[name] = (float(f"{ends[0] + 0:.6g}"), float(f"{ends[1]:.6g}"))
    return replace(setting, model=model.with_window(**window), zooms={})


def first_look(setting: Setting) -> Setting:
    """The duration was guessed from a window that was itself a guess, so both are revised."""
    for _ in range(2):
        longer = Setting.opening(fitted(setting).model).duration
        setting = setting.with_duration(max(setting.duration, min(longer, 1000 * setting.duration)))
    return fitted(setting)


def _runs_away(path: np.ndarray) -> bool:
    return bool(abs(path[-1]) > 1000 * np.abs(path[: len(path) // 2 + 1]).max() > 0)
