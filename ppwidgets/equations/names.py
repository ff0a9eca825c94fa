"""Names of variables and parameters: which are allowed, which are the same, and how they are typeset."""

import re
import unicodedata
from collections.abc import Collection
from functools import lru_cache

from ..checks import MAX_NAME, ModelError, brief, suggestion

_SMALL = (
    "alpha beta gamma delta epsilon zeta eta theta iota kappa lambda mu nu xi pi rho sigma tau upsilon "
    "phi chi psi omega"
)
_CAPITAL = "Gamma Delta Theta Lambda Xi Pi Sigma Phi Psi Omega"
GREEK = dict(zip(f"{_SMALL} {_CAPITAL}".split(), "αβγδεζηθικλμνξπρστυφχψωΓΔΘΛΞΠΣΦΨΩ", strict=True))
# LaTeX's plain phi and epsilon are ϕ and ϵ, which look like other symbols than those on the sliders.
_COMMANDS = {letter: word for word, letter in GREEK.items()} | {"φ": "varphi", "ε": "varepsilon"}
NAME = re.compile(r"[^\W\d_]\w*")


def checked(name: object, what: str) -> str:
    if not (isinstance(name, str) and len(name) <= MAX_NAME and NAME.fullmatch(name)):
        raise ModelError(
            f"{brief(name)} cannot name {what}: start with a letter, and go on with letters, digits or _ "
            f"(at most {MAX_NAME})."
        )
    return name


def signature(key: str) -> tuple[str, tuple[str, ...]]:
    """The name and arguments of a key of `define`: "F" has none, and "f(u, v)" has two."""
    name, bracket, rest = key.partition("(")
    if not (bracket and rest.endswith(")")):
        return key, ()
    arguments = tuple(checked(each.strip(), "a function's argument") for each in rest[:-1].split(","))
    if len(set(map(parts, arguments))) < len(arguments):
        raise ModelError(f"The arguments of {brief(key)} must differ from each other.")
    return name.strip(), arguments


@lru_cache(maxsize=512)
def parts(name: str) -> tuple[str, str]:
    """A name's base and subscript, with Greek spelled in Greek: beta_i is (β, i) and P1 is (P, 1)."""
    name = unicodedata.normalize("NFKC", name)
    base, _, subscript = name.partition("_")
    if not subscript:
        base = name.rstrip("0123456789")
        subscript = name[len(base) :]
    return GREEK.get(base, base), GREEK.get(subscript, subscript)


def find(name: str, known: Collection[str]) -> str | None:
    """The known name that is this one, or looks the same in print (β and beta, P1 and P_1)."""
    if name in known:
        return name
    printed = parts(name)
    return next((other for other in known if parts(other) == printed), None)


def resolve(name: str, known: Collection[str]) -> str | None:
    """The same within an equation, where N_t also means N."""
    return find(name, known) or find(name.removesuffix("_t"), known)


def require(name: object, known: Collection[str], what: str) -> str:
    found = find(name, known) if isinstance(name, str) else None
    if found is None:
        hint = suggestion(str(name), known) or f" It has {', '.join(known) or 'none'}."
        raise ModelError(f"The model has no {what} {brief(name)}.{hint}")
    return found


def factors(name: str, known: Collection[str]) -> list[str] | None:
    """The known names that, run together, spell this one: aNP may be a, N, P."""
    splits: dict[int, list[str]] = {0: []}
    for end in range(1, len(name) + 1):
        for begin in list(splits):
            if find(name[begin:end], known):
                splits[end] = [*splits[begin], name[begin:end]]
                break
    return splits.get(len(name))


def latex(name: str) -> str:
    def piece(text: str, font: str) -> str:
        if text in _COMMANDS:
            return "{\\" + _COMMANDS[text] + "}"
        text = text.replace("_", r"\_")
        return text if len(text) == 1 or text.isdigit() else rf"\{font}{{{text}}}"

    base, subscript = parts(name)
    return piece(base, "mathit") + (f"_{{{piece(subscript, 'mathrm')}}}" if subscript else "")
