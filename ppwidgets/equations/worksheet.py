"""Read a whole model as it is typed in the sandbox: one equation a line, each with its left side."""

import graphlib
import re
from collections.abc import Collection
from dataclasses import dataclass, field
from itertools import pairwise

from ..checks import MAX_NAME, MAX_PARAMETERS, MAX_VARIABLES, ModelError, brief, count, suggestion
from . import names
from .functions import CALLS
from .numbers import read_number
from .parser import CLOSING, parse
from .tokens import Source, Token, plain, tokenize

MAX_TEXT = 6000
_NAME = f"({names.NAME.pattern}?)"
_RATE = re.compile(rf"d ?{_NAME}(?: ?\(t\))? ?/ ?d ?t")
_NEXT = re.compile(rf"{_NAME}(?:_| ?)[(\[{{] ?t ?\+ ?1 ?[)\]}}]")
_PRIME = re.compile(rf"{_NAME} ?['′’](?:\(t\))?")


@dataclass(frozen=True)
class Worksheet:
    equations: dict[str, str] = field(default_factory=dict)
    define: dict[str, str] = field(default_factory=dict)
    #: Every parameter, with its value if a line such as K = 4 gives one.
    parameters: dict[str, float | None] = field(default_factory=dict)
    #: How a name or sign was read, where that might surprise.
    readings: dict[str, str] = field(default_factory=dict)


def read_worksheet(text: str, discrete: bool) -> Worksheet:
    if len(text) > MAX_TEXT:
        raise ModelError(f"The text has {len(text):,} characters, which is over the limit of {MAX_TEXT:,}.")
    sheet = Worksheet()
    for number, line in enumerate(text.splitlines(), 1):
        if line := line.partition("#")[0].strip():
            _read_line(sheet, line, number, discrete)
    if not sheet.equations:
        example = "N(t+1) = r N (1 - N)" if discrete else "dN/dt = r N (1 - N/K)"
        raise ModelError(f"Type at least one equation for a variable, such as {example}.")
    count(len(sheet.equations), "The number of variables", MAX_VARIABLES)
    count(len(sheet.define), "The number of named terms", MAX_PARAMETERS, least=0)
    for name, side in sheet.equations.items():
        _scan(sheet, Source(side, f"the equation for {name}"))
    uses = {
        name: _scan(sheet, Source(side, f"the definition of {name}")) for name, side in sheet.define.items()
    }
    try:
        order = list(graphlib.TopologicalSorter(uses).static_order())
    except graphlib.CycleError as error:
        name = error.args[1][0]
        left = f"{name}(t+1)" if discrete else f"d{name}/dt"
        raise ModelError(
            f"{name} is defined in terms of itself. If it is a variable, write {left} = ..."
        ) from None
    return Worksheet(
        sheet.equations, {name: sheet.define[name] for name in order}, sheet.parameters, sheet.readings
    )


def _read_line(sheet: Worksheet, line: str, number: int, discrete: bool) -> None:
    at = plain(line).find("=")
    left, right = " ".join(plain(line[:at]).split()), line[at + 1 :].strip()
    if at < 0:
        raise ModelError(
            f"Line {number}, {brief(line)}, has no left side; begin it like dN/dt = or N(t+1) =."
        )
    if (_RATE if discrete else _NEXT).fullmatch(left):
        kind = "continuous" if discrete else "discrete"
        raise ModelError(
            f"On line {number}, {brief(left)} belongs to {kind} time; switch to it, or change the left side."
        )
    changing = _RATE.fullmatch(left) or _NEXT.fullmatch(left) or _PRIME.fullmatch(left)
    if re.fullmatch(rf"{_NAME} ?\(0\)", left):
        raise ModelError(f"Line {number} gives a start; type that under Window and start, or click.")
    if re.search(r"''|′′|^d[\^\0]?2?.*/d ?t[\^\0]", left) or "″" in line[:at]:
        raise ModelError(f"Line {number} is of second order; write two, such as x' = v and v' = -x.")
    if not changing and not names.NAME.fullmatch(left):
        raise ModelError(
            f"On line {number}, the left side {brief(line[:at].strip())} is not understood. "
            "Write dN/dt, N' or N(t+1) for a variable, or a bare name for a term."
        )
    name = names.checked(changing[1] if changing else left, f"anything on line {number}")
    if names.find(name, [*sheet.equations, *sheet.define, *sheet.parameters]):
        raise ModelError(f"Line {number} defines {name} a second time.")
    if changing:
        sheet.equations[name] = right
        if discrete and _PRIME.fullmatch(left):
            sheet.readings["'"] = f"Time is discrete, so {name}' was read as the next value, not as a rate."
    elif all(token.kind != "name" for token in tokenize(Source(right, f"the value of {name}"))):
        parse(right, {}, f"the value of {name}")  # for its message, should the text be at fault
        sheet.parameters[name] = read_number(right)
    else:
        sheet.define[name] = right


def _scan(sheet: Worksheet, source: Source) -> list[str]:
    """Make parameters of a right side's unknown names, and return the named terms that it uses."""
    terms, tokens = [], tokenize(source)
    for i, (token, after) in enumerate(pairwise(tokens)):
        if token.kind != "name":
            continue
        declared = [
            *sheet.equations,
            *sheet.define,
            *(k for k, v in sheet.parameters.items() if v is not None),
        ]
        known = names.resolve(token.text, [*declared, *sheet.parameters])
        if token.text == "e" and after.text == "^" and "e" not in declared:
            raise source.error(
                token.at, "write exp(x) for the exponential function, or add a line such as e = 0.5."
            )
        if known in sheet.define:
            terms.append(known)
        elif known is None and _is_parameter(token, after):
            if reading := _reading(
                token.text, tokens[i + 1 : i + 4], sheet.equations, [*declared, *sheet.parameters]
            ):
                sheet.readings[token.text] = reading
            sheet.parameters[token.text] = None
            count(len(sheet.parameters), "The number of parameters", MAX_PARAMETERS)
    return terms


def _is_parameter(token: Token, after: Token) -> bool:
    """What is refused here stays unknown, and the parser then explains why."""
    name = token.text
    misspelt_call = after.text in CLOSING and not after.spaced and _is_word(name) and suggestion(name, CALLS)
    return not (name in CALLS or name in ("t", "pi", "π") or len(name) > MAX_NAME or misspelt_call)


def _is_word(name: str) -> bool:
    return len(names.parts(name)[0]) > 1


def _reading(name: str, ahead: list[Token], variables: Collection[str], known: Collection[str]) -> str:
    if _is_word(name):
        product = names.factors(
            name, [*known, *names.GREEK, *(letter for letter in name if letter.isalpha())]
        )
        near = suggestion(name, [other for other in known if _is_word(other) or other in names.GREEK])
        advice = near or (
            f" For a product, write {' '.join(product)}." if product and len(product) <= 4 else ""
        )
        return f'"{name}" was read as one new parameter.{advice}'
    if twin := next((other for other in variables if other.lower() == name.lower()), None):
        return f'"{name}" was read as a new parameter, not as the variable {twin}.'
    if len(ahead) == 3 and ahead[0].text in CLOSING and ahead[2].text in CLOSING.values():
        inner = ahead[1].text
        return f'"{name}({inner})" was read as {name} times {inner}. To name a term, add a line {name} = ...'
    return ""
