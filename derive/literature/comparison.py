"""One published result beside ours."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Literal

from sympy import QQ, Expr, S, field

Verdict = Literal["agrees", "erratum", "differs"]


@dataclass(frozen=True)
class Comparison:
    """An erratum is a difference that is explained, and whose explanation has been checked too."""

    source: str
    item: str
    subject: str
    method: str
    status: Verdict
    published: str
    ours: str
    corrected: str | None = None
    note: str | None = None


def verdict(as_printed: bool, as_explained: bool | None = None) -> Verdict:
    """`as_explained` is given for a known erratum, which must still differ from what is printed."""
    if as_explained is None:
        return "agrees" if as_printed else "differs"
    return "erratum" if as_explained and not as_printed else "differs"


def identical(pairs: Iterable[tuple[Expr, Expr]]) -> bool:
    """Whether each pair is one rational function, by exact arithmetic on polynomials."""
    for left, right in pairs:
        names = sorted(S(left).free_symbols | S(right).free_symbols, key=str)
        functions = field(names or "x", QQ)[0]
        if functions(left) - functions(right):
            return False
    return True
