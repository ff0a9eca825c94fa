"""A model's equations apart from its numbers: parsed once, and shared by every copy."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from functools import cached_property

import numpy as np
import sympy

from ..checks import MAX_SYMBOLS, ModelError
from .functions import CALLS, power
from .names import signature
from .parser import TIME, Term, parse, parse_function

_KINKS = [CALLS[name] for name in ("max", "min", "abs", "sign", "step", "floor", "mod")]


class System:
    def __init__(
        self,
        equations: Mapping[str, str],
        define: Mapping[str, str],
        parameters: Iterable[str],
        discrete: bool,
    ) -> None:
        self.discrete = discrete
        self.variables = tuple(map(sympy.Symbol, equations))
        self.parameters = tuple(map(sympy.Symbol, parameters))
        self.scope = {symbol.name: Term(symbol, "", variable=True) for symbol in self.variables}
        self.scope |= {symbol.name: Term(symbol, "") for symbol in self.parameters}
        #: What t means, unless the model has a t of its own.
        self.time = sympy.Dummy("t") if "t" in self.scope or "t" in define else TIME
        if self.time is TIME:
            self.scope["t"] = Term(TIME, "")
        self._size = 0
        for key, text in define.items():
            name, arguments = signature(key)
            self.scope[name] = replace(self._read(text, f"the definition of {name}", arguments), named=True)
        self.terms = {name: self._read(text, f"the equation for {name}") for name, text in equations.items()}
        self.right_sides = tuple(term.expression for term in self.terms.values())
        self.forced = any(side.has(self.time) for side in self.right_sides)
        self.smooth = not any(side.has(*_KINKS) for side in self.right_sides)
        #: Roughly how many times dearer than a small model this one is to evaluate; budgets divide by it.
        self.cost = 1 + sum(term.size for term in self.terms.values()) // 250
        self._expressions: dict[str, Term] = {}

    def _read(self, text: str, title: str, arguments: Sequence[str] = ()) -> Term:
        scope = self.scope
        term = parse_function(text, arguments, scope, title) if arguments else parse(text, scope, title)
        self._size += term.size
        if self._size > MAX_SYMBOLS:
            raise ModelError(
                f"With {title}, the model written out in full passes the limit of {MAX_SYMBOLS:,} symbols."
            )
        return term

    def expression(self, text: str) -> sympy.Expr:
        """Any expression in the model's names."""
        if text not in self._expressions:
            self._expressions[text] = parse(text, self.scope, "the expression")
        return self._expressions[text].expression

    @cached_property
    def changes(self) -> tuple[sympy.Expr, ...]:
        """What vanishes at an equilibrium: a flow's rates, or a map's next state less its present one."""
        return tuple(
            f - x if self.discrete else f for f, x in zip(self.right_sides, self.variables, strict=True)
        )

    @cached_property
    def per_capita(self) -> tuple[sympy.Expr | None, ...]:
        """For each variable x, the g for which its change is x·g, or None if x is not a factor."""
        quotients = map(_divide, self.right_sides, self.variables)
        return tuple(g - 1 if self.discrete and g is not None else g for g in quotients)

    @cached_property
    def factored(self) -> np.ndarray:
        """Which variables are a factor of their own change, and so stay at zero once there."""
        return np.array([g is not None for g in self.per_capita])

    @cached_property
    def reduced(self) -> tuple[sympy.Expr, ...]:
        """The changes, per capita where they can be: their zeros are the changes' zeros off the axes."""
        return tuple(f if g is None else g for f, g in zip(self.changes, self.per_capita, strict=True))


def _divide(expression: sympy.Expr, x: sympy.Symbol) -> sympy.Expr | None:
    """The quotient by x if x can be taken out of every term as written, which needs no expanding."""
    if expression == x:
        return sympy.S.One
    if expression == 0:
        return expression
    parts = expression.args
    if expression.is_Add:
        quotients = [_divide(part, x) for part in parts]
        return None if any(quotient is None for quotient in quotients) else sympy.Add(*quotients)
    if expression.is_Mul:
        for i, part in enumerate(parts):
            if (quotient := _divide(part, x)) is not None:
                return sympy.Mul(*parts[:i], quotient, *parts[i + 1 :])
    raised = (expression.is_Pow or isinstance(expression, power)) and not _below_one(parts[1])
    if raised and (quotient := _divide(parts[0], x)) is not None:
        return quotient * expression.func(parts[0], parts[1] - 1)
    return None


def _below_one(exponent: sympy.Expr) -> bool:
    return bool(exponent.is_Number and exponent < 1)
