"""A distribution as the inversion sees it."""

from collections.abc import Callable, Hashable, Mapping, Sequence
from dataclasses import dataclass, field
from fractions import Fraction
from math import isfinite, nan
from typing import NamedTuple

from derive import budgets
from derive.model.distributions import Distribution
from derive.model.values import exact
from derive.numeric.inversion.resonances import Resonances


class Inverted(NamedTuple):
    """The truth lies within `error` of `value`. NaN stands for what cannot be computed."""

    value: float
    error: float


NOT_FOUND = Inverted(nan, nan)


class Errors(NamedTuple):
    """Of a tail: from the terms left out, from the resonances beyond them, and all the `rest`."""

    truncation: float
    unseen: float
    rest: float


def chance(value: float, errors: Errors) -> Inverted:
    return Inverted(min(max(value, 0.0), 1.0), min(sum(errors), 1.0))


class Lattice(NamedTuple):
    """A tail that jumps or bends only at the multiples of `step`.

    Between them it is a sum of exponentials whose rates are at most about `rate`. A rate of 0
    says that it is constant there, so that the distribution lives on the multiples.
    """

    step: Fraction
    rate: float = 0.0
    shares_aliases: bool = False
    """Whether the transform at t + 2πim/step, for any whole m, comes at no cost with that at t."""


FIRST_TERMS = 64
"""Of a Fourier series. They are enough for a smooth tail."""

SERIES_TOLERANCE = 1e-8
"""About the error that aliasing and rounding leave in any case, as a share of a tail."""

LONGEST_SERIES = 8192
"""More terms would gain less than their rounding loses."""

OWN_WORK = 50
"""The operations that the inversion itself spends on one value of a transform."""


class Budget(NamedTuple):
    """The operations that a value of a transform takes, and that a series or a lattice may take."""

    value: float
    series: float
    lattice: float

    @staticmethod
    def of(value: float, parts: int) -> "Budget":
        """One of so many equal `parts` of the budgets for a measure."""
        series = min(budgets.FOR_A_SERIES, budgets.FOR_ALL_SERIES / parts)
        return Budget(value, series, budgets.FOR_ALL_LATTICES / parts)


@dataclass(frozen=True, eq=False)
class Law:
    """The distribution of `shift` + T, where T ≥ 0 is known by its transform E[exp(tT)].

    Every other field describes T.
    """

    name: Hashable
    """Tells the function that evaluates transforms which one is meant."""
    mean: float
    deviation: float
    """The standard deviation, or a guess at it. It only steers the search for a percentile."""
    noise: float
    """The accuracy of a value of the transform: absolute up to 1, and relative beyond."""
    light: bool
    """Whether the transform may exist for some t > 0. Where it does not, its value is NaN."""
    budget: Budget
    least_terms: int = 4 * FIRST_TERMS
    """A Fourier series may have so many terms, whatever its budget."""
    tolerance: float = SERIES_TOLERANCE
    """The truncation of the shortest series, as a share of the tail, that calls for more terms."""
    shift: Fraction = Fraction(0)
    least: float = 0.0
    """T is never below this."""
    atoms: Mapping[float, float] = field(default_factory=dict)
    """Values that T takes with a known chance. It may have others.

    A chance that is given for `least` is all of its chance, unless `has_unknown_zero`.
    """
    has_unknown_zero: bool = False
    """Whether T may be 0 with a chance that `atoms` does not give."""
    zero: Callable[[], float] | None = None
    """Computes that chance, which few questions need. Without it, the transform must show it."""
    has_density: bool = False
    """Whether T has no atoms but `atoms` and that at 0."""
    times: Sequence[Distribution] = ()
    """Those of the model that T may consist of. They tell where its other atoms can lie."""
    is_finite: bool = False
    """Whether T has few values, so that a chance which rounds to a level is that level."""
    lattice: Lattice | None = None
    resonances: Resonances | None = None

    @property
    def most_terms(self) -> int:
        """Of a Fourier series."""
        affordable = self.budget.series / (self.budget.value + OWN_WORK)
        return int(min(max(affordable, self.least_terms), LONGEST_SERIES))

    @property
    def scale(self) -> float:
        """The size of T, even where it has no mean."""
        return self.mean if isfinite(self.mean) else self.deviation

    def unshifted(self, x: float) -> Fraction:
        """The value of T at which shift + T is x, with x read as the decimal that was typed.

        The float nearest to a point of the lattice, such as 1/3, stands for that point.
        """
        value = Fraction(exact(x)) - self.shift
        nearest = Fraction(0)
        if self.lattice:
            nearest = round(value / self.lattice.step) * self.lattice.step
        return nearest if float(nearest + self.shift) == x else value
