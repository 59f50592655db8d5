"""Tails and percentiles of any law, by Fourier series: where to lay contours, and how long."""

from dataclasses import replace
from fractions import Fraction
from math import inf, isnan, log, log2, sqrt
from statistics import NormalDist

import numpy as np

from derive.numeric.inversion import roots
from derive.numeric.inversion.fourier import Contour
from derive.numeric.inversion.lattice_search import is_cheap
from derive.numeric.inversion.law import FIRST_TERMS, NOT_FOUND, Inverted, Law
from derive.numeric.inversion.lockstep import Need, Search
from derive.numeric.inversion.tilts import Tilt, improves, tilt_for

DEEP = 1e-4
"""Below this, a tail is computed again on a contour that is tilted to suit it."""

MOST_CONTOURS = 60
"""In the search for one percentile. Most take one."""

# Where a root lies, in units of a contour's centre. Further left the damping has used up the digits
# of a series, and further right its rounding is magnified.
LEFT, RIGHT = 0.6, 1.25
"""A root within these is refined on the same contour."""
FAR_LEFT, FAR_RIGHT = 0.5, 1.3
"""A refined root may have moved as far as these."""
WELL_CENTRED = 0.85
"""Left of this, a nearer contour does better than a longer one."""


class SeriesSearch:
    """The searches on one law. All their points are values of its T, without the shift.

    Where the lattice will give a figure, they spend as little on it as they can.
    """

    def __init__(self, law: Law) -> None:
        if law.mean == 0:
            law = replace(law, atoms={0.0: 1.0}, has_unknown_zero=False)
        self.law = law
        self.atom_error = law.noise if law.mean and law.least in law.atoms else 0.0
        """Of the chance of the least value."""

    def tail(self, x: Fraction) -> Search[Inverted]:
        point = float(x)
        if x < 0 or point < self.law.least:
            return Inverted(1.0, 0.0)
        if x == 0:
            yield from self._find_zero()
        is_on_atom = point == self.law.least and point in self.law.atoms
        if x == 0 or is_on_atom or not self._beyond_least:
            return Inverted(self._beyond_least, self.atom_error)
        if self.law.mean < 1e-14 * point:
            return Inverted(0.0, self.law.mean / point)  # Markov's inequality
        if is_cheap(self.law, x):
            return NOT_FOUND
        plain = yield from self._tail_by_series(point, Tilt())
        if plain.value < DEEP:
            tilt = yield from tilt_for(self.law, _on_grid(point))
            if tilt.rate:
                tilted = yield from self._tail_by_series(point, tilt)
                if improves(tilted, plain):
                    return tilted
        return plain

    def percentile(self, level: float, guess: float) -> Search[Inverted]:
        """The x at which the tail falls to `level`, starting from a `guess` or from the moments.

        A contour gives the tail only near its own centre. So we lay one, and see where its tail
        crosses the level. If that is near the centre, it is the answer. Otherwise it says where to
        lay the next contour, and narrows the bracket from `low` to `high` around the answer.
        """
        least = self.law.least
        if self._is_reached_at_once(level):
            return Inverted(least, 0.0)
        low, high, descents = least, inf, 0
        x = guess if least < guess < inf else self._first_guess(level)
        for _ in range(MOST_CONTOURS):
            is_enclosed = high < FAR_RIGHT * low
            contour = yield from self._short_contour(_on_grid(x), level)
            x = contour.centre
            value, errors = contour.parts(x)
            if isnan(value + sum(errors)):
                break
            root = roots.crossing(contour, level)
            if root < LEFT * x or errors.rest > level:
                yield from self._find_zero()
                if self._is_reached_at_once(level):
                    return Inverted(least, 0.0)
            if errors.rest > level and value < 3 * errors.rest:  # the tail is lost in rounding
                if is_enclosed:
                    break
                high, x = x, (low + x) / 2
                continue
            if is_enclosed or LEFT * x < root < RIGHT * x:
                root, is_final = yield from self._refine(contour, level, root, is_enclosed)
                if is_final:
                    return roots.bracketed(contour, level, root)

            if value > level:
                low = max(low, x)
            else:
                high = min(high, x)
            if root >= contour.reach:
                root = x * _stride(value, level)
            elif root < LEFT * x:  # in ever longer strides: a spiky time may have it at 1e-50
                root = min(root, x / 2 ** min(descents**2, 64))
                descents += 1
            is_useless = not low / 1.1 < root < high * 1.1 or _on_grid(root) == x
            x = sqrt(low) * sqrt(high) if is_useless and 0 < low < high < inf else root
            if x < 1e-200 * self.law.scale:
                return Inverted(0.0, high)
        return NOT_FOUND

    def _refine(
        self, contour: Contour, level: float, root: float, is_enclosed: bool
    ) -> Search[tuple[float, bool]]:
        """The root after as many terms as it needs, and whether this contour is the last."""
        centre = contour.centre
        if not is_cheap(self.law, FAR_RIGHT * root):
            while (terms := contour.wanted_terms(root)) > len(contour.t):
                if root < WELL_CENTRED * centre and not is_enclosed:
                    return root, False
                yield from contour.extend(terms)
                root = roots.crossing(contour, level)
        return root, is_enclosed or FAR_LEFT * centre < root < FAR_RIGHT * centre

    def _tail_by_series(self, x: float, tilt: Tilt) -> Search[Inverted]:
        contour, terms = Contour(self.law, _on_grid(x), tilt), FIRST_TERMS
        while terms > len(contour.values):
            yield from contour.extend(terms)
            terms = contour.wanted_terms(x)
        return contour.tail(x)

    def _short_contour(self, centre: float, level: float) -> Search[Contour]:
        """It is tilted if the level is deep, and the tail at the centre is not far above it."""
        plain = Contour(self.law, centre, Tilt())
        yield from plain.extend(FIRST_TERMS)
        if level >= DEEP or not (before := plain.tail(centre)).value < 100 * DEEP:
            return plain
        tilt = yield from tilt_for(self.law, centre)
        if not tilt.rate:
            return plain
        tilted = Contour(self.law, centre, tilt)
        yield from tilted.extend(FIRST_TERMS)
        return tilted if improves(tilted.tail(centre), before) else plain

    def _first_guess(self, level: float) -> float:
        """By Wilson and Hilferty's cube, as if T had a gamma distribution apart from its atom."""
        law, beyond = self.law, self._beyond_least
        scv = max(((law.deviation / law.scale) ** 2 + 1) * beyond - 1, 0)
        ninth = min(scv, 4) / 9
        normal = -NormalDist().inv_cdf(min(level / beyond, 1 - 1e-12))
        guess = law.scale / beyond * max(1 - ninth + normal * sqrt(ninth), 0.2) ** 3
        return max(guess, law.least + (law.scale - law.least) * (1 - level))

    def _find_zero(self) -> Search[None]:
        """P(T = 0) is the transform far to the left, unless T has much mass just above 0."""
        law = self.law
        if not law.has_unknown_zero:
            return
        if law.zero:
            nearer = chance = float(law.zero())
        else:
            (values,) = yield [Need(law.name, np.array([-1e30, -1e60], complex) / law.scale)]
            nearer, chance = np.clip(values.real, 0, 1)
        if nearer - chance < law.noise:
            self.law = replace(law, has_unknown_zero=False, atoms={**law.atoms, 0.0: chance})
            self.atom_error = law.noise
        else:  # the value is only an upper bound
            self.law = replace(law, has_unknown_zero=False)
            self.atom_error = 1.0 if isnan(chance) else chance

    @property
    def _beyond_least(self) -> float:
        """The chance that T exceeds its least value, as far as the atom there is known."""
        return 1 - self.law.atoms.get(self.law.least, 0.0)

    def _is_reached_at_once(self, level: float) -> bool:
        """Whether the atom at the least value takes the tail down to the level."""
        has_atom = self.law.least in self.law.atoms
        return has_atom and self._beyond_least <= level * (1 + self.law.noise)


def _stride(tail: float, level: float) -> float:
    """The factor on x at which an exponential tail would reach the level, kept moderate."""
    return np.clip(log(level) / log(min(max(tail, level), 0.9)), 1.5, 8)


def _on_grid(x: float) -> float:
    """A point near x, of four in each octave, so that nearby searches share their contours."""
    return 2 ** (round(4 * log2(x) + 0.2) / 4)
