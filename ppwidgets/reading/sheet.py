"""Sort plain statements, by their left sides, into equations, definitions, starts and ranges."""

import re
import unicodedata
from dataclasses import dataclass, field

from ..checks import ModelError, brief
from ..equations import names
from ..equations.tokens import plain
from .layout import Statement, split

_NAME = names.NAME.pattern
_AT_TIME = r"(?:[(\[]\w{1,3}[)\]])?"
_RATES = [
    re.compile(rf"(?P<factor>.*[ *)])??\(?d ?(?P<name>{_NAME}) ?{_AT_TIME}\)? ?/ ?\(?d ?(?P<clock>\w+)\)?"),
    re.compile(rf"(?P<factor>.*[ *)])??\(?d\)? ?/ ?\(?d ?(?P<clock>\w+)\)?[ *]+(?P<name>{_NAME}){_AT_TIME}"),
    re.compile(rf"(?P<factor>.*[ *)])??(?P<name>{_NAME}) ?(?P<prime>['′’\u0307]){_AT_TIME}"),
]
_NEXT = re.compile(rf"(?P<name>{_NAME}?)_?(?: ?[(\[{{] ?)?(?P<clock>[a-z]) ?\+ ?1 ?[)\]}}]?")
_START = re.compile(rf"({_NAME}) ?[(\[](?:t ?= ?)?0[)\]]")
_FUNCTION = re.compile(rf"{_NAME} ?\( ?{_NAME}(?: ?, ?{_NAME})* ?\)")
_RANGE = re.compile(rf"([^<≤=]+)(?:<=?|≤)\s*({_NAME})\s*(?:<=?|≤)([^<≤=]+)")
_SECOND_ORDER = re.compile(r"''|′′|^[xyz]\u0308|^\(?d ?[\^\0].*/ ?\(?d|^d2.*/d ?t2")


@dataclass
class Sheet:
    """What a text says, with every right side still as text."""

    discrete: bool | None = None
    clock: str = ""  # what the left sides call time
    equations: dict[str, str] = field(default_factory=dict)
    define: dict[str, str] = field(default_factory=dict)
    #: Every parameter, with its value if a line such as K = 4 gives one.
    parameters: dict[str, float | None] = field(default_factory=dict)
    starts: dict[str, list[str]] = field(default_factory=dict)
    ranges: dict[str, tuple[str, str]] = field(default_factory=dict)
    #: How a name or sign was read, where that was a choice.
    notes: list[str] = field(default_factory=list)

    @property
    def terms(self) -> list[str]:
        return [names.signature(key)[0] for key in self.define]

    @property
    def declared(self) -> list[str]:
        given = [name for name, value in self.parameters.items() if value is not None]
        return [*self.equations, *self.terms, *given]


def rate_of(name: str) -> str | None:
    """The variable whose rate a name such as dN, dNdt or Ndot spells."""
    match = re.fullmatch(r"d(\w+?)_?dt|(\w+?)_?dot|d_?([A-Z]\w*|[^\W\dt]_?[0-9]*)", name)
    return match and (match[1] or match[2] or match[3])


def names_in(side: str) -> list[str]:
    """The e of 1e5 is not one."""
    return re.findall(r"(?<![\w.])[^\W\d]\w*", side)


def sorted_out(statements: list[Statement], primes_step: bool, notes: list[str]) -> Sheet:
    """`primes_step` says that x' is the next value, where nothing else tells a map from a flow."""
    sheet = Sheet(notes=notes)
    primed = [name for statement in statements if (name := _read(sheet, statement))]
    if sheet.discrete is None:
        sheet.discrete = primes_step and bool(primed)
    if sheet.discrete and primed:
        notes.append(f"Time is discrete, so {primed[0]}' was read as the next value, not as a rate.")
    if not sheet.discrete:
        _find_rates(sheet)
    if not sheet.equations:
        raise ModelError("Type at least one equation, such as dN/dt = r N (1 - N/K) or N(t+1) = r N (1 - N).")
    return sheet


def _read(sheet: Sheet, statement: Statement) -> str | None:
    """Enter a statement, and return its variable if a prime leaves open what kind of time it has."""
    if match := _RANGE.fullmatch(statement.text):
        sheet.ranges[match[2]] = match[1], match[3]
        return None
    left, right = _sides(statement)
    if match := _START.fullmatch(left):
        sheet.starts.setdefault(names.find(match[1], sheet.starts) or match[1], []).append(right)
    elif match := _NEXT.fullmatch(left):
        _set_time(sheet, statement, True, match["clock"])
        sheet.equations[_new(sheet, statement, match["name"])] = right
    elif match := next(filter(None, (rate.fullmatch(left) for rate in _RATES)), None):
        prime = match.groupdict().get("prime")
        if prime in (None, "\u0307"):
            _set_time(sheet, statement, False, match.groupdict().get("clock", sheet.clock or "t"))
        sheet.equations[_new(sheet, statement, match["name"])] = _divided(statement, right, match["factor"])
        return match["name"] if prime else None
    elif names.NAME.fullmatch(left) or _FUNCTION.fullmatch(left):
        name, arguments = names.signature(left)
        if arguments and re.search(rf"{name}[(\[] ?{arguments[0]} ?- ?1", plain(right)):
            raise statement.error(f"looks back a step; give {name}(t+1) in terms of {name}(t).")
        listed = f"({', '.join(arguments)})" if arguments not in ((), ("t",)) else ""
        sheet.define[_new(sheet, statement, name) + listed] = right
    else:
        raise statement.error(
            "has a left side that is not understood. Write dN/dt, N' or N(t+1) for a variable, "
            "with the rest on the right, or a bare name for a term. "
            "Text copied from a PDF may have lost fractions and subscripts."
        )
    return None


def _sides(statement: Statement) -> tuple[str, str]:
    at = plain(statement.text).find("=")
    if at < 0:
        raise statement.error(
            "has no left side; begin it like dN/dt = or N(t+1) =, or with # for a comment. "
            "A fraction copied from a PDF must be typed again on one line, with /."
        )
    # The dot of ẋ is taken off its letter, and put after the whole name.
    left = re.sub(r"\u0307(\w+)", "\\1\u0307", unicodedata.normalize("NFD", plain(statement.text[:at])))
    if _SECOND_ORDER.search(left) or "″" in statement.text[:at]:
        raise statement.error("is of second order; write two, such as x' = v and v' = -x.")
    letters = "\u0307".join(unicodedata.normalize("NFC", part) for part in left.split("\u0307"))
    right = statement.text[at + 1 :].removeprefix("=").strip()
    return " ".join(letters.split()), right


def _new(sheet: Sheet, statement: Statement, name: str) -> str:
    if names.find(names.checked(name, f"anything on line {statement.line}"), sheet.declared):
        raise ModelError(f"Line {statement.line} defines {name} a second time.")
    return name


def _set_time(sheet: Sheet, statement: Statement, discrete: bool, clock: str) -> None:
    if sheet.discrete not in (None, discrete):
        kind = "discrete" if discrete else "continuous"
        raise statement.error(f"belongs to {kind} time, unlike the lines above; write them all alike.")
    if sheet.clock not in ("", clock):
        raise statement.error(f"calls time {brief(clock)}, and the lines above {sheet.clock}; use one name.")
    sheet.discrete, sheet.clock = discrete, clock


def _divided(statement: Statement, right: str, factor: str | None) -> str:
    """The rate itself, from a left side such as (1/N) dN/dt."""
    if not (factor := (factor or "").strip(" *")):
        return right
    if len(split(factor, "+-")) > 1:
        raise statement.error("has a sum on the left side; move all but the derivative to the right.")
    if inverse := re.fullmatch(r"1 ?/ ?(\w+)|\(1 ?/ ?(\w+)\)", factor):
        return f"{inverse[1] or inverse[2]}*({right})"
    return f"({right})/({factor})"


def _find_rates(sheet: Sheet) -> None:
    """dP = ... is an equation, unless P is something else or the other lines use dP as a term."""
    ends = [end for pair in sheet.ranges.values() for end in pair]
    used = set(names.NAME.findall(" ".join([*sheet.equations.values(), *sheet.define.values(), *ends])))
    alone = not sheet.equations
    for key, side in list(sheet.define.items()):
        name = rate_of(key) or (key[1:] if key[0] == "d" and key[1:] in used else None)
        # dt = 1 makes time a variable, but dt = 0.01 is some solver's step.
        spelled_out = side == "1" if key == "dt" else key.endswith(("dt", "dot"))
        if not name or names.find(name, sheet.declared) or (key in used and not alone):
            continue
        if spelled_out or names_in(side):
            sheet.equations[name] = key if key in used else sheet.define.pop(key)
            if not spelled_out:
                sheet.notes.append(f"{key} was read as d{name}/dt. For a named term, choose another name.")
