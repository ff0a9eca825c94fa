"""Branches of limit cycles of a planar flow, from each Hopf point and from cycles found at a few values."""

import math
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from .branches import Space
from .continuation import Budget, Node, length, null_space, reverse, stage
from .cycles import Cycle, cycles
from .progress import checkpoint
from .shooting import Outline, Shooting

BUDGET = 2_500_000  # evaluations of a small model's equations
SAMPLES = (0.03, 0.27, 0.5, 0.73, 0.97)  # where in the range to look for cycles that no Hopf point leads to
SMALL = 0.01  # the radius at which a branch leaves a Hopf point, or is joined to one
NEUTRAL = 2e-5  # a logarithm of the multiplier that is too small for its sign to be trusted


@dataclass(frozen=True, eq=False)
class CycleBranch:
    """Each variable's `low` and `high` (cycle × variable) at the parameter's `values`."""

    values: np.ndarray
    low: np.ndarray
    high: np.ndarray
    stable: bool


def cycle_branches(space: Space, hopf_points: list[np.ndarray]) -> tuple[list[CycleBranch], str]:
    """The branches, split where stability changes, and a sentence on any that had to be given up."""
    search = _Search(space, hopf_points)
    while search.hopf_points:
        checkpoint(0.6 * (1 - len(search.hopf_points) / len(hopf_points)))
        search.leave(search.hopf_points.pop())
    low, high = space.tidy(space.low)[-1], space.tidy(space.high)[-1]
    values = [space.model.values[search.name], *(low + share * (high - low) for share in SAMPLES)]
    for i, value in enumerate(values):
        with stage(0.6 + 0.4 * i / len(values), 0.6 + 0.4 * (i + 1) / len(values)):
            for cycle in (
                cycles(space.model.with_params(**{search.name: value})) if low < value < high else []
            ):
                search.extend(cycle, value)
    if not search.lost:
        return search.branches, ""
    places = ", ".join(dict.fromkeys(f"{value:.4g}" for value in sorted(search.lost)[:4]))
    return search.branches, f"Cycles could not be followed beyond {search.name} = {places}."


class _Search:
    def __init__(self, space: Space, hopf_points: list[np.ndarray]) -> None:
        self.space, self.name = space, space.symbols[-1].name
        self.hopf_points = list(hopf_points)
        self.budget = Budget(BUDGET // space.system.cost)
        self.branches: list[CycleBranch] = []
        self.lost: list[float] = []

    def leave(self, hopf: np.ndarray) -> None:
        """Start from a small ellipse, at its point that is farthest from the origin."""
        x = self.space.tidy(hopf)
        eigenvalues, vectors = np.linalg.eig(self.space.jacobian(hopf))
        path = Shooting(self.space, x[:2], 2 * math.pi / abs(eigenvalues[0].imag), self.budget)
        axis = vectors[:, 0] * self.space.width[:2] / np.where(path.logs, x[:2], 1) / path.unit
        outwards = np.append((axis * np.conj(axis.sum())).real, [0, 0])
        for radius in (SMALL, SMALL / 5, SMALL / 25):
            guess = np.array([0, 0, 0, hopf[-1]]) + radius * outwards / length(outwards)
            start = path.correct(guess, np.array([1.0, 1, 0, 0]), 2 * SMALL)
            if start and path.contains(start.u):
                self._split(path, [self._at_rest(hopf), start, *self._follow(path, start)])
                return
        self.lost.append(float(x[-1]))

    def extend(self, cycle: Cycle, value: float) -> None:
        """Follow a cycle both ways, unless it lies on a known branch."""
        low, high = cycle.y.min(axis=0), cycle.y.max(axis=0)
        if any(_covers(branch, value, low, high) for branch in self.branches):
            return
        origin = cycle.y[(np.abs(cycle.y) / np.abs(cycle.y).max(axis=0)).prod(axis=1).argmax()]
        path = Shooting(self.space, origin, cycle.period, self.budget)
        path.attract(-1 if cycle.stable else 1)
        u = np.array([0, 0, 0, self.space.coordinates(np.append(origin, value))[-1]])
        jacobian = path.evaluate(u)[1]
        start = path.correct(u, null_space(jacobian)[0], 0.01) if np.isfinite(jacobian).all() else None
        if start is None:
            self.lost.append(value)
            return
        ahead = self._follow(path, start)
        behind = [] if ahead and ahead[-1] is start else self._follow(path, reverse(start))
        self._split(path, [*behind[::-1], start, *ahead])

    def _follow(self, path: Shooting, start: Node) -> list[Node]:
        """To the end of the range, a Hopf point, a loop of infinite period, a known branch or the start."""
        nodes = [start]
        path.attract(start.detail.growth)
        for node in path.follow(start):
            last = nodes[-1]
            nodes.append(node)
            path.attract(node.detail.growth)
            if node.detail.radius < min(last.detail.radius, SMALL):
                return [*nodes[1:], *self._arrival(node)]
            if len(nodes) > 4 and self._returns(last, node, start):
                return [*nodes[1:-1], start]
            neutral = len(nodes) > 12 and all(abs(each.detail.growth) < NEUTRAL / 10 for each in nodes[-12:])
            if neutral or self._only_slows(last, node) or path.escapes(node) or self._known(last, node):
                return nodes[1:]
        if path.room(nodes[-1])[0] > path.shortest and (self.budget.spent or nodes[-1].tangent[2] < 0.95):
            self.lost.append(float(self._branch(nodes[-1:]).values[0]))
        return nodes[1:]

    def _only_slows(self, a: Node, b: Node) -> bool:
        """Whether the period grows while nothing that is drawn moves: the cycle is all but a loop."""
        size = np.maximum(a.detail.high - a.detail.low, 1e-300)
        moves = np.abs([a.detail.low - b.detail.low, a.detail.high - b.detail.high]) / size
        return max(moves.max() / 10, abs(b.u[-1] - a.u[-1])) < 0.005 * (b.u[2] - a.u[2])

    def _returns(self, a: Node, b: Node, start: Node) -> bool:
        step, first = self._branch([a, b]), self._branch([start])
        same_way = (b.u[-1] - a.u[-1]) * start.tangent[-1] > 0
        return same_way and _covers(step, first.values[0], first.low[0], first.high[0])

    def _known(self, a: Node, b: Node) -> bool:
        step = self._branch([a, b], b.detail.growth < 0)
        alike = [branch for branch in self.branches if branch.stable == step.stable]
        ends = zip(step.values, step.low, step.high, strict=True)
        return all(any(_covers(branch, *end) for branch in alike) for end in ends)

    def _arrival(self, node: Node) -> list[Node]:
        """The Hopf point that a small cycle shrinks to, if it is within the range."""
        size = node.detail.high - node.detail.low
        for i, hopf in enumerate(self.hopf_points):
            if (
                abs(hopf[-1] - node.u[-1]) < 0.05
                and (np.abs(self.space.tidy(hopf)[:2] - node.detail.low) < 5 * size).all()
            ):
                return [self._at_rest(self.hopf_points.pop(i))]
        return []

    def _at_rest(self, hopf: np.ndarray) -> Node:
        point = self.space.tidy(hopf)[:2]
        return Node(np.array([0, 0, 0, hopf[-1]]), np.zeros(4), True, Outline(point, point, 0, 0))

    def _split(self, path: Shooting, nodes: list[Node]) -> None:
        """Cut where the multiplier passes 1. A family of closed orbits at one value has no limit cycle."""
        decided = [node for node in nodes if abs(node.detail.growth) > NEUTRAL]
        if not decided and np.ptp([node.u[-1] for node in nodes]) < 1e-4:
            return
        stable = (decided or nodes[len(nodes) // 2 :])[0].detail.growth < 0
        piece = nodes[:1]
        for a, b in pairwise(nodes):
            if abs(b.detail.growth) > NEUTRAL and (b.detail.growth < 0) != stable:
                brackets = path.changes(a, b, lambda node: node.detail.growth < 0) if a.detail.radius else []
                fold = brackets[0][0] if brackets else a
                self.branches.append(self._branch([*piece, fold], stable))
                piece, stable = [fold], not stable
            piece.append(b)
        self.branches.append(self._branch(piece, stable))

    def _branch(self, nodes: list[Node], stable: bool = True) -> CycleBranch:
        values = self.space.tidy(np.array([[0, 0, node.u[-1]] for node in nodes]))[:, -1]
        low, high = (
            np.array([node.detail.low for node in nodes]),
            np.array([node.detail.high for node in nodes]),
        )
        return CycleBranch(values, low, high, stable)


def _covers(branch: CycleBranch, value: float, low: np.ndarray, high: np.ndarray) -> bool:
    """Whether a cycle with these extremes lies between two neighbours on a branch."""
    rows = np.column_stack([branch.values, branch.low, branch.high])
    cycle, slack = np.array([value, *low, *high]), 0.01 * np.array([0, *(high - low), *(high - low)])
    above, below = (
        cycle >= np.minimum(rows[:-1], rows[1:]) - slack,
        cycle <= np.maximum(rows[:-1], rows[1:]) + slack,
    )
    return bool((above & below).all(axis=1).any())
