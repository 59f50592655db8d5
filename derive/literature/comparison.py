"""One published result beside ours."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from decimal import Decimal
from math import isclose, nan
from typing import Any, Literal, NamedTuple

from sympy import Expr, S

import derive
from derive.algebra.converting import Converter
from derive.results.reports import Measure, Report

Verdict = Literal["agrees", "erratum", "differs"]


def solve(system: derive.System, moments: int = 2, **question: Any) -> Report:
    """Our side of a comparison. It is never simulated, since the simulator is its witness."""
    return derive.solve(system, moments, method="exact", **question)


def moment(measure: Measure, order: int) -> float:
    """NaN if it was not computed, which then agrees with nothing."""
    value = measure.moments[order - 1]
    return nan if value is None else value


def mean(measure: Measure) -> float:
    return moment(measure, 1)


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
    witness: str | None = None


@dataclass(frozen=True)
class Paper:
    """Makes the comparisons of one source."""

    source: str

    def digits(
        self, item: str, subject: str, printed: str, ours: Sequence[float], method: str = "exact"
    ) -> Comparison:
        """Numbers, which agree if they are within a unit of the last printed digit."""
        texts = printed.split()
        units = (10.0 ** int(Decimal(text).as_tuple().exponent) for text in texts)
        holds = all(abs(float(t) - x) <= u for t, x, u in zip(texts, ours, units, strict=True))
        values = " ".join(f"{x:.10g}" for x in ours)
        return Comparison(self.source, item, subject, method, verdict(holds), printed, values)

    def formula(self, item: str, subject: str, pairs: Sequence[tuple[Expr, Expr]]) -> Comparison:
        """Pairs of the printed formula and ours."""
        status = verdict(identical(pairs))
        return Comparison(self.source, item, subject, "exact", status, *map(str, pairs[0]))

    def erratum(
        self,
        item: str,
        subject: str,
        note: str,
        printed: float,
        ours: float,
        witness: "Witness",
        corrected: float | None = None,
    ) -> Comparison:
        """The witness must bear out our value, and so must any corrected formula."""
        explained = witness.bears_out(ours)
        explained &= corrected is None or isclose(corrected, ours)
        return Comparison(
            self.source,
            item,
            subject,
            "exact",
            verdict(abs(printed - ours) <= 2 * witness.error, explained),
            f"{printed:.10g}",
            f"{ours:.10g}",
            None if corrected is None else f"{corrected:.10g}",
            note,
            str(witness),
        )


class Witness(NamedTuple):
    value: float
    error: float
    method: str = "simulated"

    def bears_out(self, ours: float) -> bool:
        return bool(abs(ours - self.value) <= 4 * self.error)

    def __str__(self) -> str:
        return f"{self.value:.7g} +- {self.error:.1g} ({self.method})"

    @staticmethod
    def of(measure: Measure, order: int = 1) -> "Witness":
        """A simulated moment."""
        errors = Measure(measure.moment_errors or [None] * order)
        return Witness(moment(measure, order), moment(errors, order))


def verdict(as_printed: bool, as_explained: bool | None = None) -> Verdict:
    """`as_explained` is given for a known erratum, which must still differ from what is printed."""
    if as_explained is None:
        return "agrees" if as_printed else "differs"
    return "erratum" if as_explained and not as_printed else "differs"


def identical(pairs: Iterable[tuple[Expr, Expr]]) -> bool:
    """Whether each pair is one rational function, by exact arithmetic on polynomials."""
    for left, right in pairs:
        left, right = S(left), S(right)
        exact = Converter(sorted(left.free_symbols | right.free_symbols, key=str))
        if exact(left) != exact(right):
            return False
    return True
