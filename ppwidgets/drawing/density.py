"""Very many points as one raster, which draws in the same time however many they are."""

import numpy as np


def density(u: np.ndarray, v: np.ndarray, shape: tuple[int, int], by_column: bool = False) -> np.ndarray:
    """How much ink each cell gets, from 0 to 255, for points (u, v) in the unit square.

    With `by_column`, every column of cells has been given the same number of points.
    """
    rows, columns = shape
    u, v = np.broadcast_arrays(u, v)
    seen = (u >= -1e-9) & (u <= 1 + 1e-9) & (v >= 0) & (v <= 1)
    cells = np.rint(v[seen] * (rows - 1)).astype(np.int32) * columns + np.rint(
        u[seen] * (columns - 1)
    ).astype(np.int32)
    counts = np.bincount(cells, minlength=rows * columns).reshape(shape).astype(np.float32)
    # A line one cell thick would fade when the raster is scaled down.
    counts[1:] += counts[:-1].copy()
    if not by_column:
        counts[:, 1:] += counts[:, :-1].copy()
    typical = counts.sum() / max(np.count_nonzero(counts), 1)
    return (255 * (1 - np.exp(-counts * np.float32((1.2 if by_column else 3) / max(typical, 1))))).astype(
        np.uint8
    )
