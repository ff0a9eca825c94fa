"""Newton's method for the points where nothing changes, and the test of whether it has found one."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy.linalg.lapack import dgesdd

from ..model import Model, Point
from .orbits import scales
from .rounding import ROUNDING, TINY, terms

BUDGET = 12_000  # Newton steps for a small model
SETBACKS = 6  # steps that may fail to be the shortest yet; a multiple root needs many, but each is shorter
MOST_DOUBT = 1e-5  # rounding blurs a triple root about this much


@dataclass(frozen=True, eq=False)
class Root:
    """A point at rest, how far rounding may have moved each coordinate, and where a close twin may lie."""

    point: np.ndarray
    doubt: np.ndarray
    twin: Point | None = None


class Newton:
    """Solves a model's changes, or their per-capita form, with the variables not in `free` held at zero."""

    def __init__(self, model: Model, per_capita: bool = True) -> None:
        system = model._system
        self.model, self.numbers, self.n = model, model._numbers, len(model.variables)
        self.terms = terms(system, system.reduced if per_capita else system.changes)
        self.scale = scales(model)
        self.widths: list[float] = self.scale.tolist()
        self.left = BUDGET // (system.cost * (1 + self.n // 4))

    def solve(
        self, seed: Sequence[float], free: Sequence[int], rank: int | None = None, within: float = math.inf
    ) -> Point | None:
        """The root that a seed leads to. With a `rank`, the nearest point of a curve or surface of roots.

        The search is given up once its steps add up to more than `within` windows.
        """
        x, best, shortest, setbacks = list(seed), None, math.inf, 0
        while self.left > 0 and setbacks < SETBACKS:
            self.left -= 1
            try:
                step = self._step(x, free, rank)
            except (ArithmeticError, ValueError):
                if best is None:
                    return None
                x, setbacks = [(a + b) / 2 for a, b in zip(x, best, strict=True)], setbacks + 1
                continue
            moves = list(zip(free, step, strict=True))
            reach = max([abs(d) / self.widths[i] for i, d in moves], default=0)
            if (within := within - reach) < 0:
                return None
            setbacks += not reach < 0.97 * shortest
            if reach < shortest:
                best, shortest = tuple(x), reach
            for i, d in moves:
                x[i] -= d / max(1, reach)
            if all(abs(d) < 1e-13 * (abs(x[i]) + 1e-3 * self.widths[i]) for i, d in moves):
                best = tuple(x)
                break
        return self._accepted(best, free) if best and shortest < 1e-2 else None

    def _step(self, x: list[float], free: Sequence[int], rank: int | None) -> Sequence[float]:
        values, n = self.terms.with_slopes.on_floats(*x, *self.numbers), self.n
        if not any(values[i] for i in free):
            return [0.0] * len(free)
        if rank is None and len(free) == 1:
            return [values[free[0]] / values[n + free[0] * (n + 1)]]
        if rank is None and n == 2:
            f, g, a, b, c, d = values
            if abs(det := a * d - b * c) > 1e-14 * abs(a * d):
                return (d * f - b * g) / det, (a * g - c * f) / det
        left, strengths, right = self.decompose(x, free, values)
        kept = min(int((strengths > 1e-14 * strengths[0]).sum()), len(free) if rank is None else rank)
        return ((left[:kept] @ [values[i] for i in free] / strengths[:kept]) @ right[:kept]).tolist()

    def decompose(
        self, x: Sequence[float], free: Sequence[int], values: Sequence[float] | None = None
    ) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """The Jacobian's singular values, free of units, between rows that take residuals and give steps."""
        n = self.n
        values = values or self.terms.with_slopes.at(*x, *self.numbers)
        bulk = self.terms.with_bulk.at(*x, *self.numbers)[n:]
        sizes = [max(abs(x[j]), self.widths[j]) for j in free]
        rows = [[values[n + i * n + j] * size for j, size in zip(free, sizes, strict=True)] for i in free]
        weights = [sum(map(abs, row), _finite(bulk[i])) or 1.0 for i, row in zip(free, rows, strict=True)]
        if not math.isfinite(sum(weights)):
            raise ArithmeticError
        left, strengths, right, _ = dgesdd((np.array(rows).T / weights).T)
        return left.T / weights, strengths, right * sizes

    def _accepted(self, x: Point, free: Sequence[int]) -> Point | None:
        """The point if it is a root, with coordinates that can only be zero set to it."""
        for least in (1e-12, 0.0):
            point = tuple(
                0.0 if abs(v) <= max(least, TINY) * w else v for v, w in zip(x, self.widths, strict=True)
            )
            if self.vanishes(point, free):
                return point
        return None

    def vanishes(self, point: Sequence[float], equations: Sequence[int]) -> bool:
        """Whether the equations are rounding error at a point, or tend to zero as its zero coordinates do."""
        n = self.n
        both = self.terms.with_bulk.at(*self.off_axes(point), *self.numbers)
        rest = [i for i in equations if not abs(both[i]) <= ROUNDING * _finite(both[n + i])]
        if not rest or all(point):
            return not rest
        further = self.terms.with_bulk.at(*self.off_axes(point, 1e-20), *self.numbers)
        return all(abs(both[i]) < 1e-6 * abs(further[i]) for i in rest)

    def off_axes(self, point: Sequence[float], distance: float = TINY) -> list[float]:
        return [
            x or distance * (high or low)
            for x, (low, high) in zip(point, self.model.window.values(), strict=True)
        ]

    def root(self, point: Point, free: Sequence[int]) -> Root:
        """A solution with its margin of error. Near a fold, a parabola through it points to its twin."""
        x, doubt, n = self.off_axes(point), np.zeros(self.n), self.n
        free = list(free)
        try:
            left, strengths, right = self.decompose(x, free) if free else (doubt, doubt[:0], doubt)
        except ArithmeticError:
            strengths = doubt[:0]
        if not len(strengths):
            return Root(np.array(point), doubt)
        bulk = self.terms.with_bulk.at(*x, *self.numbers)[n:]
        inverse = right.T / np.maximum(strengths, 1e-30) @ left
        doubt[free] = np.abs(inverse) @ [ROUNDING * _finite(bulk[i]) for i in free]
        weakest = np.zeros(n)
        weakest[free] = right[-1]
        there = self.terms.with_bulk.at(*(x + 1e-5 * weakest).tolist(), *self.numbers)
        curvature = float(left[-1] @ [there[i] for i in free] - 1e-5 * strengths[-1]) / 1e-10
        near = strengths[-1] < 0.1 * abs(curvature)
        twin = tuple((x - strengths[-1] / curvature * weakest).tolist()) if near else None
        return Root(np.array(point), np.minimum(doubt, MOST_DOUBT * np.maximum(np.abs(x), self.scale)), twin)


def _finite(value: float) -> float:
    return value if value < math.inf else 0.0
