"""Colours, dashes and markers, shared by both renderers.

Hues stay apart under the common kinds of colour blindness, and nothing is told by hue alone:
species also differ in dash, and equilibria in shape.
"""

import numpy as np

#: Each colour on a light page and on a dark one.
COLORS = {
    "paper": ("#ffffff", "#16181d"),
    "ink": ("#1f2430", "#eceef2"),
    "muted": ("#5d6677", "#a3abba"),
    "faint": ("#aeb6c4", "#596273"),
    "orbit": ("#453781", "#cdc3f5"),
    "blue": ("#0b72b5", "#5cb3ee"),
    "red": ("#d1510f", "#ff9257"),
    "green": ("#008a66", "#43cfa4"),
    "pink": ("#b8508f", "#ec96c8"),
    "gold": ("#bd8200", "#f2c94c"),
}
SERIES = ("blue", "red", "green", "pink", "gold", "muted")

#: Lengths on and off, in line widths.
DASHES = {"solid": (), "dashed": (3.4, 1.9), "dotted": (1, 1.7), "dash-dot": (4.5, 1.6, 1, 1.6)}


def _polygon(corners: int, radius: float = 1, turn: float = 0, waist: float = 1) -> list[list[float]]:
    angles = np.pi / 2 + turn + 2 * np.pi * np.arange(corners) / corners
    radii = radius * np.where(np.arange(corners) % 2, waist, 1)
    return np.column_stack([radii * np.cos(angles), radii * np.sin(angles)]).round(3).tolist()


_DISC, _SQUARE, _DIAMOND = _polygon(28), _polygon(4, 1.25, np.pi / 4), _polygon(4, 1.3)

#: Outlines of unit size, drawn in order, each filled with the mark's colour (True) or with paper.
#: Filled attracts and open repels; round spirals and square does not.
MARKERS: dict[str, list[tuple[list[list[float]], bool]]] = {
    "dot": [(_DISC, True)],
    "ring": [(_DISC, False)],
    "stable focus": [(_DISC, True)],
    "unstable focus": [(_DISC, False)],
    "stable node": [(_SQUARE, True)],
    "unstable node": [(_SQUARE, False)],
    "saddle": [(_DIAMOND, False), (_DIAMOND[:3], True)],
    "center": [(_polygon(28, 1.1), False), (_polygon(12, 0.25), True)],
    "non-hyperbolic": [(_polygon(3, 1.35), False)],
    "singular": [(_polygon(10, 1.5, waist=0.48), False)],
}
#: Points along the x axis.
ARROWHEAD: list[list[float]] = [[1, 0], [-1, 0.72], [-0.55, 0], [-1, -0.72]]


def series_style(index: int) -> tuple[str, str]:
    """The colour and dash of the model's index-th variable, or of a graph's index-th curve."""
    return SERIES[index % len(SERIES)], ("solid", "dashed", "dash-dot", "dotted")[index % 4]
