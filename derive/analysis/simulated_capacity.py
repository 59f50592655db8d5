"""The highest load at which a simulated figure meets a target, with its standard error.

The search follows the *excess* log(figure/target), which is nearly straight in the load. Short runs
narrow a bracket. Then one long run is repeated with common random numbers at each step of Newton's
method. The capacity's error is that of the excess, divided by the slope.
"""

from dataclasses import replace
from itertools import combinations
from math import floor, hypot, inf, isfinite, log, log10
from time import monotonic
from typing import NamedTuple

from derive.analysis.capacity import MET_THROUGHOUT, UNKNOWN, Capacity, excess
from derive.analysis.criterion import Evaluation
from derive.analysis.curve import LoadCurve
from derive.model.bounds import UpperBound
from derive.model.effort import Effort
from derive.model.notes import Caution, caution
from derive.model.report import MET

HEAVY = (0.95, 0.99)
"""Loads, and shares of the edge of stability, that are tried while the target is still met."""

OVERLOADS = (1.0, 1.25, 1.5, 2.0, 4.0, 10.0)
"""Loads that are tried then, if buffers put the edge beyond them."""

HALVINGS = 7
"""Of the lightest load while the target is not met, and of a bracket."""

NEWTON_STEPS = 3

NARROW = 1.0
"""A bracket is narrow when the excess grows by less than this across it."""

COARSEST = 0.1
"""The most that a figure's relative error should be, for its logarithm to be nearly normal."""

BENDING = 0.25
"""The share by which the slope between two loads may differ from that at the root."""

FARTHEST = 100
"""The factor by which a figure may be too high if it rests on one or two bursts of a rare event."""

ROUGH = 0.5
"""An excess with a larger error than this says little about where the target is met."""

UNRESOLVED = "cannot be resolved: the runs are too short for this target; raise --max-seconds"


class Point(NamedTuple):
    """The excess at a load, and its standard error. It is infinite where there is no figure.

    For an event that no run has seen, it is that of an upper bound.
    """

    load: float
    excess: float
    error: float
    is_seen: bool
    run: dict[str, int] | None = None
    warnings: tuple[Caution, ...] = ()

    @property
    def fails(self) -> bool:
        """A rough point must exceed the target by its error."""
        margin = self.error if self.error > ROUGH else 0
        return self.excess == inf or (self.is_seen and self.excess > margin)


class Slope(NamedTuple):
    """Of the excess in the load, with its relative error."""

    value: float
    error: float

    def best_root(self, points: list[Point]) -> tuple[Point, float, float]:
        """The point whose line meets the target with the least error, that load, and the error."""

        def error(point: Point) -> float:
            return hypot(point.error, point.excess * self.error) / self.value

        anchor = min(points, key=error)
        return anchor, anchor.load - anchor.excess / self.value, error(anchor)


def find(curve: LoadCurve, target: float, effort: Effort) -> Capacity:
    return _Search(curve, target, effort).capacity()


class _Search:
    def __init__(self, curve: LoadCurve, target: float, effort: Effort) -> None:
        self.curve, self.effort = replace(curve, policy="simulate"), effort
        self.precision = effort.precision or COARSEST
        self.deadline = monotonic() + effort.max_seconds
        self.gauge, self.level = curve.criterion.bounded_by(target)
        self.points: dict[float, Point] = {}
        if self.gauge == curve.criterion:
            self.points = {x: _point(x, found, target) for x, found in curve.points.items()}
        self.start = max(
            (x for x, found in curve.points.items() if not _point(x, found, target).fails),
            default=min(curve.points),
        )

    def capacity(self) -> Capacity:
        loads = self._ladder()
        place = loads.index(self.start)
        low = high = self._rough(self.start)
        while low.fails:
            if place == 0:
                verdict = f"no load meets the target, down to a load of {low.load:.3g}"
                return Capacity(None, None, verdict if low.is_seen else UNKNOWN)
            place -= 1
            low, high = self._rough(loads[place]), low
        while not high.fails:
            if place + 1 == len(loads):
                return _supported(high, None, MET_THROUGHOUT)
            place += 1
            low, high = high, self._rough(loads[place])
        for _ in range(HALVINGS):
            if low.is_seen and (high.excess - low.excess < NARROW or low.error > ROUGH):
                break
            middle = self._rough((low.load + high.load) / 2)
            low, high = (low, middle) if middle.fails else (middle, high)
        if high.excess == inf:
            is_edge = self.curve.is_unstable(high.load)
            verdict = "met until a queue becomes unstable" if is_edge else MET_THROUGHOUT
            return _supported(low, high.load - low.load, verdict)
        return self._by_newton(low, high)

    def _ladder(self) -> list[float]:
        """The loads that may be tried for a bracket, in rising order."""
        shown, edge = list(self.curve.points), self.curve.edge
        lighter = [min(shown) / 2**k for k in range(1, HALVINGS + 1)]
        heavier = [load for load in (*HEAVY, *OVERLOADS) if load < edge]
        heavier += [share * edge for share in HEAVY if isfinite(edge)]
        heaviest = max((load for load in shown if load < edge), default=0)
        return sorted({*lighter, *shown, *(load for load in heavier if load > heaviest)})

    def _by_newton(self, low: Point, high: Point) -> Capacity:
        """Until there is a slope, the long run is made in the middle of the bracket."""
        load, effort, found = (low.load + high.load) / 2, None, None
        for step in range(NEWTON_STEPS + 1):
            needed = COARSEST
            if slope := self._slope(load):
                anchor, root, error = slope.best_root(self._seen())
                found = None
                if error * slope.value <= ROUGH:
                    load = min(max(root, low.load / 2), (high.load + self.curve.edge) / 2)
                    found = _rounded(load, error, MET)._replace(warnings=anchor.warnings)
                    if effort and abs(anchor.excess) <= 2 * anchor.error:
                        break
                # The relative error of the figure that gives the capacity its precision.
                needed = min(self.precision * load * slope.value, 5 * self.precision, COARSEST)
            if step == NEWTON_STEPS or (step and monotonic() > self.deadline):
                break
            effort = effort or self._effort(max(needed, self.precision / 10), 3)
            point = self._long_enough(load, effort)
            if point.run:
                effort = self.effort.repeating(point.run)
            low, high = (low, point) if point.fails else (point, high)
            load = (low.load + high.load) / 2 if found is None else load
        return found or self._by_bracket()

    def _long_enough(self, load: float, effort: Effort) -> Point:
        """A run that just served one load may warn at the next. If there is time, it is doubled."""
        started = monotonic()
        point = self._measure(load, effort)
        has_time = monotonic() + 2 * (monotonic() - started) < self.deadline
        if not (effort.run and point.warnings and has_time):
            return point
        doubled = {key: 2 * effort.run[key] for key in ("customers", "replications")}
        return self._measure(load, effort.repeating({**effort.run, **doubled}))

    def _by_bracket(self) -> Capacity:
        """The middle between a load that seems to meet the target and one that clearly fails."""
        points = self.points.values()
        failing = (p.load for p in points if p.fails and p.excess >= 2 * p.error)
        if (high := min(failing, default=None)) is None:
            return Capacity(None, None, UNRESOLVED)
        meeting = (p.load for p in points if not p.is_seen or p.excess <= -2 * p.error)
        low = max((load for load in meeting if load < high), default=0.0)
        warning = caution("the runs saw too little near the target; raise --max-seconds.")
        return _rounded((low + high) / 2, (high - low) / 2, MET)._replace(warnings=(warning,))

    def _seen(self) -> list[Point]:
        return [point for _, point in sorted(self.points.items()) if point.is_seen]

    def _slope(self, load: float) -> Slope | None:
        """From the two points closest to a load whose difference is well above its error."""
        pairs = [
            (left, right)
            for left, right in combinations(self._seen(), 2)
            if right.excess - left.excess > 3 * hypot(left.error, right.error)
        ]
        if not pairs:
            return None
        left, right = min(pairs, key=lambda pair: max(abs(x.load - load) for x in pair))
        rise = right.excess - left.excess
        error = hypot(left.error / rise, right.error / rise, BENDING)
        return Slope(rise / (right.load - left.load), error)

    def _rough(self, load: float) -> Point:
        if load in self.points:
            return self.points[load]
        return self._measure(load, self._effort(min(5 * self.precision, COARSEST), 14), self.level)

    def _effort(self, precision: float, parts: int) -> Effort:
        """With one of so many parts of the time that is left."""
        left = max(self.deadline - monotonic(), self.effort.max_seconds / 4)
        return replace(self.effort, precision=precision, max_seconds=left / parts)

    def _measure(self, load: float, effort: Effort, level: float | None = None) -> Point:
        found = self.curve.evaluate(load, self.gauge, effort, level)
        self.points[load] = _point(load, found, self.level)
        return self.points[load]


def _point(load: float, found: Evaluation | None, level: float) -> Point:
    if found is None or found.value is None:
        return Point(load, inf, inf, False)
    is_seen = found.value > 0 and not isinstance(found.value, UpperBound)
    # An approximate point of the curve has no error to go by.
    error = found.error / found.value if is_seen and found.error is not None else COARSEST
    # Two standard errors reach further down the logarithm than up. The longer reach counts.
    error = -log(max(1 - 2 * error, 1 / FARTHEST)) / 2
    warnings = tuple(note for note in found.report.notes if isinstance(note, Caution))
    return Point(load, excess(found.value, level), error, is_seen, found.report.run, warnings)


def _supported(point: Point, error: float | None, verdict: str) -> Capacity:
    """A point's load as the capacity, unless its figure is only a bound above the target."""
    if point.excess > 0:
        return Capacity(None, None, UNRESOLVED)
    found = _rounded(point.load, error, verdict) if error else Capacity(point.load, None, verdict)
    return found._replace(warnings=point.warnings)


def _rounded(load: float, error: float, verdict: str) -> Capacity:
    """To two digits of the error."""
    digits = 1 - floor(log10(error)) if error else 6
    return Capacity(round(load, digits), round(error, digits), verdict)
