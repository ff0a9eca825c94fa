"""Turn SymPy expressions into Python functions of floats or of arrays.

The generated source holds only operators, numbers, the known functions and numbered arguments.
No name that a user typed reaches it.
"""

import math
from collections.abc import Callable, Mapping, Sequence
from typing import Any

import numpy as np
import sympy
from sympy.printing.str import StrPrinter

from .functions import ON_ARRAYS, ON_FLOATS

# Within these bounds even a square neither overflows nor reaches zero.
_UNDO_LOG = "    {x} = {sign} * call_exp(-345.0 if {x} < -345.0 else 345.0 if {x} > 345.0 else {x})"


class _Printer(StrPrinter):
    def __init__(self, names: dict[sympy.Symbol, str]) -> None:
        super().__init__({"order": "none"})
        self.names = names

    def _print_Symbol(self, symbol: sympy.Symbol) -> str:
        return self.names[symbol]

    _print_Dummy = _print_Symbol

    def _print_Float(self, number: sympy.Float) -> str:
        return repr(float(number))


class Compiled:
    """Several expressions as one function of the given symbols.

    A symbol in `logs` is passed as the logarithm of its size, with the symbol for its sign; then every
    argument must be a single number.
    """

    def __init__(
        self,
        symbols: Sequence[sympy.Symbol],
        expressions: Sequence[sympy.Expr],
        logs: Mapping[sympy.Symbol, sympy.Symbol] | None = None,
    ) -> None:
        self.size = len(expressions)
        shared, results = sympy.cse(list(expressions), sympy.numbered_symbols(cls=sympy.Dummy), order="none")
        names = {symbol: f"v{i}" for i, symbol in enumerate([*symbols, *(name for name, _ in shared)])}
        show = _Printer(names).doprint
        lines = [f"def function({', '.join(names[symbol] for symbol in symbols)}):"]
        lines += [_UNDO_LOG.format(x=names[x], sign=names[sign]) for x, sign in (logs or {}).items()]
        lines += [f"    {names[name]} = {show(value)}" for name, value in shared]
        lines.append(f"    return ({''.join(show(result) + ', ' for result in results)})")
        code = compile("\n".join(lines), "<model>", "exec")

        def bound(functions: dict[str, Any]) -> Callable[..., tuple]:
            constants = {"pi": math.pi, "nan": math.nan, "zoo": math.nan, "inf": math.inf}
            scope: dict[str, Any] = {"__builtins__": {}, **constants, **functions}
            exec(code, scope)
            return scope["function"]

        #: Bare, for inner loops. On floats an undefined value raises ArithmeticError or ValueError.
        self.on_floats, self.on_arrays = bound(ON_FLOATS), bound(ON_ARRAYS)

    def at(self, *values: float) -> tuple[float, ...]:
        """The values at one point, with nan or inf for those that are undefined."""
        try:
            return self.on_floats(*values)
        except (ArithmeticError, ValueError):
            return tuple(self.over(*values).tolist())

    def over(self, *values: Any) -> np.ndarray:
        """The values over broadcast arrays, stacked on a first axis, with nan or inf where undefined."""
        # NumPy's floats divide by zero quietly; Python's raise.
        arrays = [np.float64(value) for value in values]
        stack = np.empty((self.size, *np.broadcast_shapes(*{array.shape for array in arrays})))
        with np.errstate(all="ignore"):
            for i, result in enumerate(self.on_arrays(*arrays)):
                stack[i] = result
        return stack
