"""A law's tails P(X > x), and its percentiles: the least x at which P(X ≤ x) reaches a level.

A Fourier series serves any law. On a lattice whose cells are few enough, the exact inversion takes
its place; a series then only shows how far the cells must reach.
"""

from collections.abc import Sequence
from dataclasses import replace
from fractions import Fraction
from math import isnan, ulp

from derive.model.values import exact
from derive.numeric.inversion.lattice_search import LatticeSearch
from derive.numeric.inversion.law import Estimate, Law
from derive.numeric.inversion.lockstep import Search, together
from derive.numeric.inversion.series_search import SeriesSearch


def figures(
    law: Law, points: Sequence[float], percents: Sequence[float], guesses: Sequence[float]
) -> Search[tuple[list[Estimate], list[Estimate]]]:
    """The tails at the `points`, and the percentiles. Each of those has a guess, or else NaN."""
    places = [law.unshifted(x) for x in points]
    levels = [float(1 - Fraction(exact(percent)) / 100) for percent in percents]
    starts = [guess - float(law.shift) for guess in guesses]
    series = SeriesSearch(law)
    searches = [*map(series.tail, places), *map(series.percentile, levels, starts)]
    found = yield from together(searches)

    if law.lattice:
        cells = LatticeSearch(law, law.lattice)
        searches = [
            *map(cells.tail, places, found),
            *map(cells.percentile, levels, found[len(places) :]),
        ]
        sizes = [*map(float, places), *(root.value + root.error for root in found[len(places) :])]
        # From right to left, as the cells of one figure also hold those before it.
        for k in sorted(range(len(found)), key=lambda k: -sizes[k]):
            found[k] = yield from searches[k]
    return found[: len(places)], [_shifted(law, root) for root in found[len(places) :]]


def _shifted(law: Law, root: Estimate) -> Estimate:
    """A point of the lattice is added to the shift exactly: 0.1 + 0.2 is 0.3."""
    if isnan(root.value) or not law.shift:
        return root
    value = float(law.shift + replace(law, shift=Fraction(0)).unshifted(float(root.value)))
    return Estimate(value, max(root.error, ulp(value)) if root.error else 0.0)
