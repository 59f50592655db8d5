"""A law's tails P(X > x), and its percentiles: the least x at which P(X ≤ x) reaches a level.

A Fourier series serves any law. On a lattice whose cells are few enough, the exact inversion takes
its place; a series then only shows how far the cells must reach. Where a series is poor because of
jumps, it is made again without them.
"""

from collections.abc import Sequence
from dataclasses import replace
from fractions import Fraction
from math import isnan, nextafter, ulp

from derive.model.values import exact
from derive.numeric.inversion import atoms
from derive.numeric.inversion.lattice_search import LatticeSearch
from derive.numeric.inversion.law import Inverted, Law
from derive.numeric.inversion.lockstep import Search, together
from derive.numeric.inversion.series_search import SeriesSearch

POOR = 1e-5
"""An error of a tail, or a relative one of a percentile, that may come from an atom."""


def figures(
    law: Law, points: Sequence[float], percents: Sequence[float], guesses: Sequence[float]
) -> Search[tuple[list[Inverted], list[Inverted]]]:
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
    tails, roots = found[: len(places)], found[len(places) :]
    if not law.has_density:
        yield from _without_atoms(law, places, tails, levels, roots)
    return tails, [_shifted(law, root) for root in roots]


def _without_atoms(
    law: Law,
    places: list[Fraction],
    tails: list[Inverted],
    levels: list[float],
    roots: list[Inverted],
) -> Search[None]:
    """Replace the poor figures by those of series from which the atoms near them are taken out."""
    poor_tails = [k for k, tail in enumerate(tails) if tail.error > POOR and places[k] > 0]
    poor_roots = [k for k, root in enumerate(roots) if root.error > POOR * root.value > 0]
    points = [*(float(places[k]) for k in poor_tails), *(roots[k].value for k in poor_roots)]
    if not points or not (found := (yield from atoms.near(law, points))):
        return
    # Their chances are rough, so even the one at the least value must go through a series.
    least = nextafter(law.least, 0)
    series = SeriesSearch(replace(law, atoms={**law.atoms, **found}, least=least))
    searches = [series.tail(places[k]) for k in poor_tails]
    searches += [series.percentile(levels[k], roots[k].value) for k in poor_roots]
    again = iter((yield from together(searches)))
    for estimates, poor in ((tails, poor_tails), (roots, poor_roots)):
        for k in poor:
            if (estimate := next(again)).error < estimates[k].error:
                estimates[k] = estimate


def _shifted(law: Law, root: Inverted) -> Inverted:
    """A point of the lattice is added to the shift exactly: 0.1 + 0.2 is 0.3."""
    if isnan(root.value) or not law.shift:
        return root
    value = float(law.shift + replace(law, shift=Fraction(0)).unshifted(float(root.value)))
    return Inverted(value, max(root.error, ulp(value)) if root.error else 0.0)
