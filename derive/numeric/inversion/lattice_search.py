"""Tails and percentiles to rounding, for a law on a lattice whose cells are few enough."""

from fractions import Fraction
from math import inf, isnan, nan

from derive import budgets
from derive.numeric.inversion import lattice, roots
from derive.numeric.inversion.lattice import Cells
from derive.numeric.inversion.law import Inverted, Lattice, Law
from derive.numeric.inversion.lockstep import Search
from derive.numeric.inversion.tilts import Tilt, agree, improves, tilt_for

AS_GOOD_AS_EXACT = 1e-9
"""A figure is computed again if its error is a greater share of it than this."""

SHALLOW = 0.02
"""A tail above this gains little from a tilt."""

FEW_CELLS = 1024
"""Up to so many cells the jumps lie far apart, and no series does well between them."""

WORTH_THE_BUDGET = 1e-5
"""With more cells, a series must have this relative error for a lattice to be worth its whole
budget. A better series leaves it less in proportion."""


def is_cheap(law: Law, x: float | Fraction) -> bool:
    """Whether cells up to x will be used, however good a series may be."""
    return _affords(law, x, 0.0)


def _affords(law: Law, x: float | Fraction, error: float) -> bool:
    """Whether cells up to x are worth their work, where a series has this relative error."""
    if not law.lattice:
        return False
    cells, budget = lattice.cell_count(law.lattice, x), law.budget.lattice
    if cells > FEW_CELLS and error < WORTH_THE_BUDGET:
        budget = min(budget, max(budgets.CHEAP_LATTICE, budget * error / WORTH_THE_BUDGET))
    return lattice.work(law, cells, lattice.polynomial_count(law.lattice)) <= budget


def _relative_error(found: Inverted) -> float:
    return found.error / found.value if found.value > 0 else inf


class LatticeSearch:
    """Improves what a series gave. The cells of one figure are kept for the next."""

    def __init__(self, law: Law, grid: Lattice) -> None:
        self.law, self.grid = law, grid
        self.solved: list[Cells] = []

    def tail(self, x: Fraction, known: Inverted) -> Search[Inverted]:
        if known.error <= AS_GOOD_AS_EXACT or not _affords(self.law, x, _relative_error(known)):
            return known
        count = lattice.cell_count(self.grid, x)
        yield from self._add_plain(count, x)
        tails = [cells.tail(x) for cells in self.solved if cells.cells >= count]
        best = min(tails, key=lambda tail: inf if isnan(tail.error) else tail.error)
        if best.error > AS_GOOD_AS_EXACT * best.value and best.value < SHALLOW:
            cells = yield from self._tilted(count, x)
            if cells and improves(cells.tail(x), best):
                self.solved.append(cells)
                best = cells.tail(x)
        return known if known.error < best.error else best

    def percentile(self, level: float, rough: Inverted) -> Search[Inverted]:
        if isnan(rough.value) or rough.error == 0:
            return rough
        # A poor series overstates its error, so the cells first reach only a little past its root.
        reach = min(rough.value + rough.error, 1.3 * rough.value)
        while _affords(self.law, reach, _relative_error(rough)):
            root = yield from self._percentile_within(reach, level, rough)
            if root.error <= rough.error:
                return root
            if reach > rough.value + rough.error:
                break
            reach *= 1.5
        return rough

    def _percentile_within(self, reach: float, level: float, rough: Inverted) -> Search[Inverted]:
        """A root inside a cell needs all the digits of a tilt, and one on a jump seldom does."""
        count, root = lattice.cell_count(self.grid, reach), self._best_root(level)
        tilt_first = level < SHALLOW and self.grid.rate > 0
        for is_tilted in (tilt_first, not tilt_first):
            if root.error <= AS_GOOD_AS_EXACT * min(rough.value, 1):
                break
            near = min(root.value if root.error < rough.error else rough.value, reach)
            if is_tilted:
                cells = yield from self._tilted(count, near)
                if cells and agree(roots.on_cells(cells, level), rough):
                    self.solved.append(cells)
            else:
                yield from self._add_plain(count, near)
            root = self._best_root(level)
        return root

    def _best_root(self, level: float) -> Inverted:
        found = (roots.on_cells(cells, level) for cells in self.solved)
        known = [root for root in found if not isnan(root.value + root.error)]
        return min(known, key=lambda root: root.error, default=Inverted(nan, inf))

    def _add_plain(self, count: int, x: float | Fraction) -> Search[None]:
        """So many cells without a tilt, unless they are there."""
        if not any(cells.cells >= count and not cells.tilt.rate for cells in self.solved):
            cells = Cells(self.law, count, Tilt(), 0.0)
            yield from self._solve(cells, x)
            self.solved.append(cells)

    def _tilted(self, count: int, x: float | Fraction) -> Search[Cells | None]:
        centre = float(max(x, self.grid.step))
        tilt = yield from tilt_for(self.law, centre)
        if not tilt.rate:
            return None
        cells = Cells(self.law, count, tilt, centre)
        yield from self._solve(cells, x)
        return cells

    def _solve(self, cells: Cells, x: float | Fraction) -> Search[None]:
        """With more polynomials, for as long as they lessen the error at x."""
        polynomials, before = lattice.polynomial_count(self.grid), inf
        while polynomials <= lattice.MOST_POLYNOMIALS:
            yield from cells.solve(polynomials)
            value, errors = cells.parts(x)
            negligible = max(2 * errors.rest, AS_GOOD_AS_EXACT / 10 * value)
            polynomials += 4
            is_dear = lattice.work(self.law, cells.cells, polynomials) > 2 * self.law.budget.lattice
            if is_dear or not negligible < errors.truncation < before / 10:
                return
            before = errors.truncation
