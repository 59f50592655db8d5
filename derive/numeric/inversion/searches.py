"""The searches for a law's tails P(X > x), and its percentiles: the least x that reach a level.

A Fourier series serves any law. On a lattice whose cells are few enough, the exact inversion takes
its place; a series then only shows how far the cells must reach.
"""

from collections.abc import Callable, Sequence
from dataclasses import replace
from fractions import Fraction
from math import inf, isnan, log, log2, nan, sqrt
from statistics import NormalDist

import numpy as np

from derive.model.values import exact
from derive.numeric.inversion import lattice
from derive.numeric.inversion.fourier import TERMS, Contour, Tilt
from derive.numeric.inversion.lattice import Cells
from derive.numeric.inversion.law import Estimate, Law
from derive.numeric.inversion.lockstep import Need, Search, together

DEEP = 1e-4
"""Below this, a tail is computed again on a contour that is tilted to suit it."""

EXACT = 1e-9
"""On a lattice, a tail is computed again if its error is a greater share of it than this."""

SHALLOW = 0.02
"""On a lattice, a tail above this gains little from a tilt."""

FINE, CHEAP = 1024, 0.1
"""Past so many cells, and this share of their budget, they serve only where a series is poor."""

ROUNDING = 2e-16
"""How far a level may be from the one meant, where the percentage was computed as a float."""

MOST_CONTOURS = 60
UNKNOWN = Estimate(nan, nan)

Curve = Contour | Cells


def figures(
    law: Law, points: Sequence[float], percents: Sequence[float], guesses: Sequence[float] = ()
) -> Search[list[Estimate]]:
    """The tails at the `points`, and then the percentiles, which may have `guesses`."""
    inverse = _Inverse(law)
    places = [law.unshifted(x) for x in points]
    levels = [float(1 - Fraction(exact(percent)) / 100) for percent in percents]
    starts = [guess - float(law.shift) for guess in guesses] or [nan] * len(levels)
    searches = [*map(inverse.tail, places), *map(inverse.percentile, levels, starts)]
    found = yield from together(searches)

    # From right to left, as the cells of one figure also hold those before it.
    sizes = [*map(float, places), *(root.value + root.error for root in found[len(places) :])]
    for k in sorted(range(len(found)), key=lambda k: -sizes[k]) if law.lattice else ():
        if k < len(places):
            found[k] = yield from inverse.exact_tail(places[k], found[k])
        else:
            found[k] = yield from inverse.exact_percentile(levels[k - len(places)], found[k])
    roots = [_shifted(law, root) for root in found[len(places) :]]
    return found[: len(places)] + roots


def _shifted(law: Law, root: Estimate) -> Estimate:
    if isnan(root.value) or not law.shift:
        return root
    place = replace(law, shift=Fraction(0)).unshifted(float(root.value))
    return Estimate(float(law.shift + place), root.error)


class _Inverse:
    """The searches on one law. All their points are values of its T, without the shift."""

    def __init__(self, law: Law) -> None:
        self.law = replace(law, atoms={0.0: 1.0}, has_unknown_zero=False) if law.mean == 0 else law
        self.atom_error = law.noise if law.least in law.atoms else 0.0
        self.solved: list[Cells] = []

    def _find_zero(self) -> Search[None]:
        """P(T = 0) is the transform far to the left, unless T has much mass just above 0."""
        law = self.law
        if not law.has_unknown_zero:
            return
        if law.zero:
            nearer = chance = law.zero()
        else:
            (values,) = yield [Need(law.name, np.array([-1e30, -1e60], complex) / law.scale)]
            nearer, chance = np.clip(values.real, 0, 1)
        self.law = replace(law, has_unknown_zero=False)
        if nearer - chance < law.noise:
            self.law = replace(self.law, atoms={**law.atoms, 0.0: chance})
            self.atom_error = law.noise
        else:
            self.atom_error = chance if chance >= 0 else 1.0

    @property
    def positive(self) -> float:
        """The chance that T exceeds its least value, if the atom there is known."""
        return 1 - self.law.atoms.get(self.law.least, 0.0)

    def tail(self, x: Fraction) -> Search[Estimate]:
        """By a series, or UNKNOWN if `exact_tail` will give it."""
        if x < 0 or float(x) < self.law.least:
            return Estimate(1.0, 0.0)
        if x == 0:
            yield from self._find_zero()
        is_at_least = float(x) == self.law.least and (x == 0 or self.law.least in self.law.atoms)
        if is_at_least or not self.positive:
            return Estimate(self.positive, self.atom_error)
        if self.law.mean < 1e-14 * x:
            return Estimate(0.0, self.law.mean / float(x))  # Markov's inequality
        if self._affords(x, CHEAP):
            return UNKNOWN
        contour = yield from self._contour(_on_grid(float(x)), Tilt(), float(x))
        plain = contour.tail(float(x))
        if plain.value < DEEP and (tilt := (yield from self._tilt(contour.centre))).rate:
            contour = yield from self._contour(contour.centre, tilt, float(x))
            return _better(plain, contour.tail(float(x)))
        return plain

    def percentile(self, level: float, guess: float) -> Search[Estimate]:
        """Where the tail falls to `level`. Each contour shows where to lay the next."""
        law = self.law
        if self._is_reached_at_once(level):
            return Estimate(law.least, 0.0)
        low, high = law.least, inf
        x = guess if law.least < guess < inf else _first_guess(law, level, self.positive)
        stride = 4.0
        for _ in range(MOST_CONTOURS):
            is_cornered = high < 1.3 * low
            contour = yield from self._contour_for_level(_on_grid(x), level)
            x = contour.centre
            value, errors = contour.parts(x)
            if isnan(value + sum(errors)):
                break
            root = _crossing(contour, level)
            if root < 0.3 * x or errors.rest > level:
                yield from self._find_zero()
                if self._is_reached_at_once(level):
                    return Estimate(law.least, 0.0)
            if errors.rest > level and value < 3 * errors.rest:  # lost, so maybe below the level
                if is_cornered:
                    break
                high, x = x, (low + x) / 2
                continue
            if is_cornered or 0.6 * x < root < 1.25 * x:
                is_rough = self._affords(1.3 * root, CHEAP)
                while not is_rough and (terms := contour.wanted_terms(root)) > len(contour.t):
                    if root < 0.85 * x and not is_cornered:
                        break  # a contour that is nearer does better than a longer one
                    yield from contour.extend(terms)
                    root = _crossing(contour, level)
                else:
                    if is_cornered or 0.5 * x < root < 1.3 * x:
                        return _bracketed(contour, level, root)
            if value > level:
                low = max(low, x)
            else:
                high = min(high, x)
            if root >= contour.reach:  # go on as for an exponential tail
                root = x * min(max(log(level) / log(min(max(value, level), 0.9)), 1.5), 8)
            elif root < 0.3 * x:  # a spiky time may have its percentile at 1e-50
                root, stride = x / stride, min(stride**1.5, 1e20)
            if not low / 1.1 < root < high * 1.1 or _on_grid(root) == x:
                root = sqrt(low * high) if 0 < low < high < inf else root
            if (x := root) < 1e-200 * law.scale:
                return Estimate(0.0, high)
        return UNKNOWN

    def _is_reached_at_once(self, level: float) -> bool:
        """Whether the atom at the least value takes the tail down to the level."""
        return self.law.least in self.law.atoms and self.positive <= level * (1 + self.law.noise)

    def exact_tail(self, x: Fraction, known: Estimate) -> Search[Estimate]:
        if known.error <= EXACT or not self._affords(x):
            return known
        assert self.law.lattice
        count = lattice.cell_count(self.law.lattice, x)
        yield from self._plain_cells(count, x)
        tails = [cells.tail(x) for cells in self.solved if cells.cells >= count]
        best = min(tails, key=lambda tail: tail.error if tail.error >= 0 else inf)
        if best.error > EXACT * best.value and best.value < SHALLOW:
            centre = max(float(x), float(self.law.lattice.step))
            if (tilt := (yield from self._tilt(centre))).rate:
                cells = yield from self._solved(Cells(self.law, count, tilt, centre), x)
                if (after := _better(best, cells.tail(x))) is not best:
                    self.solved.append(cells)
                    best = after
        return known if known.error < best.error else best

    def exact_percentile(self, level: float, rough: Estimate) -> Search[Estimate]:
        if isnan(rough.value) or rough.error == 0:
            return rough
        reach = min(rough.value + rough.error, 1.3 * rough.value)
        assert self.law.lattice
        share = CHEAP if rough.error < 1e-6 * rough.value else 1.0
        while self._affords(reach, share):
            root = self._on_solved(level)
            # A root inside a cell needs all the digits of a tilt, and one on a jump seldom does.
            is_deep = level < SHALLOW and self.law.lattice.rate > 0
            for is_tilted in (is_deep, not is_deep):
                if root.error <= EXACT * min(rough.value, 1):
                    break
                near = root.value if root.error < rough.error else rough.value
                yield from self._solve_for_root(near, reach, is_tilted, rough, level)
                root = self._on_solved(level)
            if root.error <= rough.error:
                return root
            if reach > rough.value + rough.error:
                break
            reach *= 1.5
        return rough

    def _solve_for_root(
        self, near: float, reach: float, is_tilted: bool, rough: Estimate, level: float
    ) -> Search[None]:
        """Add cells up to `reach`. Tilted ones are kept only if they agree with the series."""
        assert self.law.lattice
        count = lattice.cell_count(self.law.lattice, reach)
        near = min(max(near, float(self.law.lattice.step)), reach)
        if not is_tilted:
            yield from self._plain_cells(count, near)
        elif (tilt := (yield from self._tilt(near))).rate:
            cells = yield from self._solved(Cells(self.law, count, tilt, near), near)
            root = _on_cells(cells, level)
            if abs(root.value - rough.value) <= root.error + rough.error:
                self.solved.append(cells)

    def _on_solved(self, level: float) -> Estimate:
        roots = (_on_cells(cells, level) for cells in self.solved)
        known = [root for root in roots if not isnan(root.value + root.error)]
        return min(known, key=lambda root: root.error, default=Estimate(nan, inf))

    def _affords(self, x: float | Fraction, share: float = 1.0) -> bool:
        """Whether the law has a lattice, whose cells up to x take that share of its budget."""
        if not (grid := self.law.lattice):
            return False
        cells = lattice.cell_count(grid, x)
        points = lattice.point_count(cells, lattice.polynomial_count(grid))
        return points <= self.law.most_points * (share if cells > FINE else 1)

    def _contour(self, centre: float, tilt: Tilt, x: float) -> Search[Contour]:
        """With the terms that the tail at x needs."""
        contour, terms = Contour(self.law, centre, tilt), TERMS
        while terms > len(contour.values):
            yield from contour.extend(terms)
            terms = contour.wanted_terms(x)
        return contour

    def _contour_for_level(self, centre: float, level: float) -> Search[Contour]:
        """A short series, tilted if the level is deep and the two agree."""
        plain = Contour(self.law, centre, Tilt())
        yield from plain.extend(TERMS)
        before = plain.tail(centre)
        if level < DEEP and before.value < 100 * DEEP:
            tilted = Contour(self.law, centre, (yield from self._tilt(centre)))
            if tilted.tilt.rate:
                yield from tilted.extend(TERMS)
                after = tilted.tail(centre)
                if _better(before, after) is after or after.error < level / 100:
                    return tilted
        return plain

    def _tilt(self, x: float) -> Search[Tilt]:
        """The rate at which Chernoff's bound E[exp(rate·(T − x))] on the tail is least."""
        if not self.law.light:
            return Tilt()
        rates = 1.19 ** np.arange(4, 38) / x  # no round ratio, as a pole is often a round number
        (values,) = yield [Need(self.law.name, rates + 0j)]
        bounds = values.real * np.exp(-rates * x)
        rises = np.diff(values.real, prepend=1) >= 0
        exists = np.logical_and.accumulate(rises & (bounds > 0) & (bounds < inf))
        if not exists.any():
            return Tilt()
        best = bounds[exists].argmin()
        return Tilt(rates[best], bounds[best])

    def _plain_cells(self, count: int, x: float | Fraction) -> Search[None]:
        """Add so many cells without a tilt, unless they are there."""
        if not any(cells.cells >= count and not cells.tilt.rate for cells in self.solved):
            self.solved.append((yield from self._solved(Cells(self.law, count, Tilt(), 0.0), x)))

    def _solved(self, cells: Cells, x: float | Fraction) -> Search[Cells]:
        """With more polynomials, for as long as they lessen the error."""
        assert self.law.lattice
        count, before = lattice.polynomial_count(self.law.lattice), inf
        while True:
            yield from cells.solve(count)
            _, errors = cells.parts(x)
            count += 4
            is_dear = lattice.point_count(cells.cells, count) > 2 * self.law.most_points
            is_falling = 10 * errors.rest < errors.truncation < before / 10
            if is_dear or not is_falling or count > lattice.MOST_POLYNOMIALS:
                return cells
            before = errors.truncation


def _on_grid(x: float) -> float:
    """The nearest of four points in each octave, so that nearby searches share their contours."""
    return 2 ** (round(4 * log2(x) + 0.2) / 4)


def _first_guess(law: Law, level: float, positive: float) -> float:
    """By Wilson and Hilferty's cube, as if T, where it is positive, had a gamma distribution."""
    mean = law.scale / positive
    scv = max(((law.deviation / law.scale) ** 2 + 1) * positive - 1, 0)
    ninth = min(scv, 4) / 9
    normal = -NormalDist().inv_cdf(min(level / positive, 1 - 1e-12))
    guess = mean * max(1 - ninth + normal * sqrt(ninth), 0.2) ** 3
    return max(guess, law.least + (law.scale - law.least) * (1 - level))


def _better(plain: Estimate, tilted: Estimate) -> Estimate:
    """A tilted contour may pass too near a singularity, so it must agree with the plain one."""
    agrees = abs(tilted.value - plain.value) <= plain.error + tilted.error
    return tilted if agrees and tilted.error < plain.error else plain


def _crossing(contour: Contour, level: float) -> float:
    """Where the tail falls to the level, or else the end of the range that the contour shows."""
    grid = np.linspace(0.25 * contour.centre, contour.reach, 26)
    excesses = contour.values_at(grid) - level
    if not (below := np.flatnonzero(~(excesses > 0))).size:
        return contour.reach
    # Far to the left the series has not converged, so start from the centre.
    centre = 15
    if excesses[centre] > 0:
        if not (below := below[below > centre]).size:
            return contour.reach
        first = below[0]
    else:
        above = np.flatnonzero(excesses[:centre] > 0)
        if not above.size:
            return grid[0]
        first = above[-1] + 1
    root = _root(
        lambda x: contour.values_at(np.array([x]))[0] - level, *grid[first - 1 : first + 1]
    )
    atoms = contour.places[abs(contour.places - root) < 1e-12 * root]
    return atoms[0] if atoms.size else root


def _root(function: Callable[[float], float], low: float, high: float) -> float:
    """Of a function that is positive at `low` and not at `high`: regula falsi, Illinois form."""
    at_low, at_high, side = function(low), function(high), 0
    for step in range(100):
        if not at_low > 0 > at_high or high - low < 1e-13 * high:
            break
        x = (low + high) / 2 if step > 12 else high - at_high * (high - low) / (at_high - at_low)
        if (value := function(x)) > 0:
            low, at_low = x, value
            at_high, side = at_high / (2 if side > 0 else 1), 1
        else:
            high, at_high = x, value
            at_low, side = at_low / (2 if side < 0 else 1), -1
    return high if at_low > 0 else low


def _bracketed(curve: Curve, level: float, root: float) -> Estimate:
    """The root, with the distance to points where the tail is surely above and below the level.

    A tail never rises, so the percentile lies between two such points.
    """
    law, nudge = curve.law, 1e-6 * root
    here = curve.tail(root)
    if not sum(curve.parts(root)[1][2:]) < level:
        return UNKNOWN
    left, right = curve.values_at(np.array([root - nudge, root + nudge]))
    slope = abs(left - right) / (2 * nudge)
    first = min(max(1.1 * (here.error + ROUNDING) / max(slope, 1e-300), 1e-13 * root), root / 64)
    if root in law.atoms:
        first = 1e-15 * root

    behind = first
    while root - behind > law.least:
        value, errors = curve.parts(root - behind)
        if value - sum(errors) > level + ROUNDING:
            break
        behind *= 1.5
    ahead = first
    while root + ahead < curve.reach:
        if sum(curve.tail(root + ahead)) <= max(level - ROUNDING, level / 2):
            break
        ahead *= 1.5
    else:
        ahead = law.mean / level - root  # Markov's inequality
    root = max(root, law.least)
    return Estimate(float(root), float(max(min(behind, root - law.least), ahead)))


def _on_cells(cells: Cells, level: float) -> Estimate:
    """The percentile, which may lie on a jump or inside a cell."""
    signs = (-1.0) ** np.arange(cells.coefficients.shape[1])
    starts, ends = cells.coefficients @ signs, cells.coefficients.sum(axis=1)
    errors = (cells.rounding + cells.truncation) * cells.scales + 1e-12 * level
    is_above = ends - errors > level
    cell = int(np.flatnonzero(is_above)[-1] + 1) if is_above.any() else 0
    if cell == cells.cells:
        return Estimate(nan, inf)
    start = cell * cells.step
    if sum(cells.tail(start)) <= level:
        return Estimate(float(start), 0.0)
    if starts[cell] - errors[cell] <= level and len(signs) == 1:  # the level is a value of the tail
        if cells.law.is_finite and errors[cell] < 1e-6 * level:
            return Estimate(float(start), 0.0)
        surely = np.flatnonzero(starts[cell:] + errors[cell:] <= level)
        return Estimate(float(start), float(surely[0] * cells.step) if surely.size else inf)

    def excess(u: float) -> float:
        return np.polynomial.legendre.legval(2 * u - 1, cells.coefficients[cell]) - level

    fraction = max(_root(excess, 0.0, 1.0), 0 if cell else 1e-15)
    return _bracketed(cells, level, float(start + Fraction(fraction) * cells.step))
