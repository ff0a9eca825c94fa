"""Where things fall in the plot's unit square. Both renderers place marks by these functions."""

import numpy as np

from .scene import Arrows, Mark, Raster, Scene

_REACH = 1e30  # plots' widths, within what a 32-bit float holds


def placed(scene: Scene, mark: Mark) -> np.ndarray:
    """The mark's points, shape (k, 2), with nan for those that cannot be shown."""
    points = np.empty((np.size(mark.x), 2))
    points[:, 0], points[:, 1] = scene.x.unit(np.ravel(mark.x)), scene.y.unit(np.ravel(mark.y))
    return np.minimum(np.maximum(points, -_REACH), _REACH)


def inside(points: np.ndarray) -> np.ndarray:
    near = np.abs(points - 0.5) <= 0.5 + 1e-6
    return near[:, 0] & near[:, 1]


def field(scene: Scene, arrows: Arrows) -> np.ndarray:
    """Rows of position and direction, leaving out arrows that have no direction."""
    with np.errstate(all="ignore"):
        du, dv = (
            change / (axis.span[1] - axis.span[0]) / (np.multiply(at, np.log(10)) if axis.log else 1)
            for axis, at, change in ((scene.x, arrows.x, arrows.dx), (scene.y, arrows.y, arrows.dy))
        )
        length = np.hypot(du, dv)
        rows = np.column_stack([placed(scene, arrows), (du / length).ravel(), (dv / length).ravel()])
    return rows[np.isfinite(rows).all(axis=1)]


def arrowheads(points: np.ndarray) -> np.ndarray:
    """Rows of position and direction for a few heads, spread along the part of a curve that shows."""
    steps = points[1:] - points[:-1]
    visible = inside(points)
    lengths = np.where(visible[:-1] & visible[1:], np.hypot(steps[:, 0], steps[:, 1]), 0)
    travelled = lengths.cumsum()
    total = float(travelled[-1]) if len(travelled) else 0.0
    heads: list[list[float]] = []
    for distance in (min(0.13, total / 2), 0.62, 1.25, 2.1):
        if distance < total - 0.025:
            i = int(travelled.searchsorted(distance, "right"))
            du, dv = (steps[i] / lengths[i]).tolist()
            (u, v), back = points[i + 1].tolist(), float(travelled[i]) - distance
            u, v = u - back * du, v - back * dv
            # A closed orbit passes the same place again and again.
            if all(abs(u - head[0]) + abs(v - head[1]) > 0.16 for head in heads):
                heads.append([u, v, du, dv])
    return np.array(heads).reshape(-1, 4)


def opacities(raster: Raster) -> np.ndarray:
    """The raster's opacity in bytes, top row first, with its stripes."""
    cover = raster.cover[::-1]
    if raster.hatch:
        rows, columns = np.indices(cover.shape)
        across = (rows + columns, rows - columns, rows)[(raster.hatch - 1) % 3]
        cover = np.where(across % 6 == 0, cover, cover // 2)
    return np.ascontiguousarray(cover, dtype=np.uint8)
