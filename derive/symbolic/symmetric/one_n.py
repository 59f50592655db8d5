"""The exact formulas for one N, in the form that the engine computes with."""

from collections.abc import Sequence
from dataclasses import dataclass
from math import comb

from flint import fmpq

from derive.algebra.polynomial import Polynomial
from derive.errors import InputError
from derive.model.rules import Discipline
from derive.symbolic.symmetric import shape, variables
from derive.symbolic.symmetric.request import not_derived


@dataclass(frozen=True, repr=False)
class Formulas:
    """E[W], E[W²], …, grouped by `shape.group` and written in the `variables`."""

    queues: int
    discipline: Discipline
    raw: tuple[Polynomial, ...]

    @property
    def moments(self) -> int:
        return len(self.raw)

    @property
    def degree(self) -> int:
        """The highest degree in ρ of any numerator or denominator."""
        return max(c.degree for formula in self.raw for c in formula.terms.values())

    def moment(self, order: int) -> Polynomial:
        if order not in range(1, self.moments + 1):
            raise InputError(not_derived(order, self.moments))
        return self.raw[int(order) - 1]

    def central(self, order: int) -> Polynomial:
        """E[(W − E[W])^order]."""
        raw = [Polynomial.of(1), *map(self.expanded, range(1, order + 1))]
        terms = ((-raw[1]) ** (order - k) * comb(order, k) * raw[k] for k in range(order + 1))
        return shape.group(sum(terms, Polynomial({})), self.queues, order + 1)

    def expanded(self, order: int) -> Polynomial:
        """E[W^order] with its brackets multiplied out."""
        return shape.ungroup(self.moment(order), shape.brackets(self.queues, order + 1))

    def evaluate(self, order: int, work: Sequence[fmpq], switchover: Sequence[fmpq]) -> fmpq:
        """E[W^order] at the exact values (λb, λb2, …) and (r, r2, …)."""
        values = variables.values(self.queues, work, switchover)
        return self.moment(order).evaluate(values, lambda coefficient: coefficient(work[0]))
