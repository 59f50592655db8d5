"""The highest load at which a simulated figure meets a target, with its standard error.

Short runs narrow a bracket. Then one precise run near the root is repeated on either side of it
with common random numbers, so that the three lie on a smooth curve. The capacity is where that
curve meets the target, and its error is the figure's, divided by the slope.
"""

from dataclasses import replace
from itertools import pairwise
from math import floor, inf, isfinite, log10
from time import monotonic
from typing import NamedTuple

from derive.analysis.capacity import MET, MET_THROUGHOUT, UNKNOWN, Capacity, excess
from derive.analysis.criterion import Evaluation
from derive.analysis.curve import LoadCurve
from derive.model.effort import Effort

HEAVY = (0.95, 0.99)
"""Shares of the edge of stability that are tried while the target is still met."""

OVERLOADS = (1.0, 1.25, 1.5, 2.0, 4.0, 10.0)
"""Loads that are tried then, if buffers put the edge beyond them."""

HALVINGS = 6
"""Of the lightest load while the target is not met, and of a bracket."""

NARROW = 1.0
"""A bracket is narrow when the logarithm of the figure grows by less than this across it."""

COARSEST = 0.1
"""The most that a figure's relative error may be, for its logarithm to be nearly normal."""


class Point(NamedTuple):
    """log(figure/level) at a load, and its standard error. It is infinite without a figure."""

    load: float
    excess: float
    error: float
    evaluation: Evaluation | None


def find(curve: LoadCurve, target: float, effort: Effort) -> Capacity:
    return _Search(curve, target, effort).capacity()


class _Search:
    def __init__(self, curve: LoadCurve, target: float, effort: Effort) -> None:
        self.curve, self.target, self.effort = replace(curve, policy="simulate"), target, effort
        self.gauge, self.level = curve.criterion.bounded_by(target)
        self.precision = effort.precision or COARSEST
        self.deadline = monotonic() + effort.max_seconds

    def capacity(self) -> Capacity:
        loads = self._ladder()
        shown = self.curve.points
        meeting = [x for x, point in shown.items() if point and _meets(point, self.target)]
        place = loads.index(max(meeting, default=min(shown)))
        low = high = self._rough(loads[place])
        while low.excess > 0:
            if place == 0:
                verdict = f"no load meets the target, down to a load of {low.load:.3g}"
                return Capacity(None, None, verdict if low.evaluation else UNKNOWN)
            place -= 1
            low, high = self._rough(loads[place]), low
        while high.excess <= 0:
            if place + 1 == len(loads):
                return Capacity(high.load, None, MET_THROUGHOUT)
            place += 1
            low, high = high, self._rough(loads[place])
        for _ in range(HALVINGS):
            if high.excess - low.excess < NARROW:
                break
            middle = self._rough((low.load + high.load) / 2)
            low, high = (middle, high) if middle.excess <= 0 else (low, middle)
        if not isfinite(high.excess):
            is_edge = self.curve.is_unstable(high.load)
            verdict = "met until a queue becomes unstable" if is_edge else MET_THROUGHOUT
            return _rounded(low.load, high.load - low.load, verdict)
        return self._refined(low, high)

    def _ladder(self) -> list[float]:
        """The loads that may be tried for a bracket, in rising order."""
        shown, edge = list(self.curve.points), self.curve.edge
        lighter = [min(shown) / 2**k for k in range(1, HALVINGS + 1)]
        heavier = [*(load for load in (*HEAVY, *OVERLOADS) if load < edge)]
        heavier += [share * edge for share in HEAVY if isfinite(edge)]
        heaviest = max((load for load in shown if load < edge), default=0)
        return sorted({*lighter, *shown, *(load for load in heavier if load > heaviest)})

    def _refined(self, low: Point, high: Point) -> Capacity:
        slope, guess = _slope(low, high), _root(low, high)
        # The figure's relative error that gives the capacity the precision that was asked for.
        needed = min(self.precision * guess * slope, 5 * self.precision, COARSEST)
        centre = self._measure(guess, self._effort(max(needed, self.precision / 10), 4))
        if centre.evaluation is None or not centre.evaluation.report.run:
            return _rounded(guess, high.load - low.load, MET)
        same_run = self.effort.repeating(centre.evaluation.report.run)
        reach = (abs(centre.excess) + 4 * centre.error) / slope
        for _ in range(3):
            ends = max(guess - reach, guess / 2), min(guess + reach, (guess + self.curve.edge) / 2)
            below, above = (self._measure(load, same_run) for load in ends)
            points = [point for point in (below, centre, above) if isfinite(point.excess)]
            for left, right in pairwise(points):
                if left.excess <= 0 < right.excess and points[0].excess < points[-1].excess:
                    error = centre.error / _slope(points[0], points[-1])
                    return _rounded(_root(left, right), error, MET)
            if monotonic() > self.deadline:
                break
            reach *= 3
        return Capacity(
            None,
            None,
            f"cannot be resolved: near load {guess:.3g} the figure changes by less than its error",
        )

    def _rough(self, load: float) -> Point:
        return self._measure(load, self._effort(min(5 * self.precision, COARSEST), 12), self.level)

    def _effort(self, precision: float, parts: int) -> Effort:
        """At most one of so many parts of the time that is left."""
        left = max(self.deadline - monotonic(), self.effort.max_seconds / 4)
        return replace(self.effort, precision=precision, max_seconds=left / parts)

    def _measure(self, load: float, effort: Effort, level: float | None = None) -> Point:
        found = self.curve.evaluate(load, self.gauge, effort, level)
        if found is None or found.value is None:
            return Point(load, inf, inf, None)
        error = (found.error or 0.0) / found.value if found.value else 0.0
        return Point(load, excess(found.value, self.level), error, found)


def _meets(point: Evaluation, target: float) -> bool:
    return point.value is not None and point.value <= target


def _slope(left: Point, right: Point) -> float:
    return (right.excess - left.excess) / (right.load - left.load)


def _root(left: Point, right: Point) -> float:
    return left.load - left.excess / _slope(left, right)


def _rounded(load: float, error: float, verdict: str) -> Capacity:
    """To two digits of the error."""
    digits = 1 - floor(log10(error)) if error else 6
    return Capacity(round(load, digits), round(error, digits), verdict)
