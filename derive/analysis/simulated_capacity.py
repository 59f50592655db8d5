"""The highest load at which a simulated figure meets a target, with its standard error.

The search follows the *log ratio* log(figure/target), which is nearly straight in the load. Short
runs narrow a bracket. Then one long run is repeated with common random numbers at each step of
Newton's method. The capacity's error is that of the log ratio, divided by the slope.

That is an estimate, and it counts only with evidence: a run that bounds the figure below the target
at a lighter load, and one that bounds it above at a heavier one. The error is widened until both
loads lie within `EVIDENCE_REACH` errors. A run that saw nothing is evidence only if its bound is
low enough.
"""

from dataclasses import replace
from itertools import combinations
from math import floor, hypot, inf, isfinite, log, log10
from time import monotonic
from typing import NamedTuple

from derive.analysis.capacity import (
    MET_THROUGHOUT,
    NO_FIGURE,
    Capacity,
    log_ratio,
    unresolved_between,
)
from derive.analysis.criterion import Evaluation, highest_bound
from derive.analysis.curve import LoadCurve
from derive.model.effort import Effort
from derive.results.bounds import UpperBound
from derive.results.notes import Caution, caution
from derive.results.reports import MET, Number

HEAVY_LOADS = (0.95, 0.99)
"""Loads, and shares of the edge of stability, that are tried while the target is still met."""

OVERLOADS = (1.0, 1.25, 1.5, 2.0, 4.0, 10.0)
"""Loads that are tried then, if buffers put the edge beyond them."""

HALVINGS = 7
"""The most times that a bracket is halved, or the lightest load while the target is not met."""

NEWTON_STEPS = 3

LONG_RUNS, MOST_LONG_RUNS = NEWTON_STEPS + 2, 12
"""The time is shared by Newton's runs and one on each side of the root. More follow if it lasts."""

SHORT_RUNS, SHORT_RUN_COARSENESS = 14, 5
"""A short run only brackets the root. So it gets one of so many parts of the time that is left, and
may have so many times the asked error. Both are tuned by trial."""

MOST_SHARPENING = 100
"""On a flat curve, a long run aims at no less than the asked relative error over this factor."""

LEAST_TIME_LEFT = 0.25
"""Runs are planned as if this share of the time were still left, so that late ones get some too."""

CLEAR_RISE = 3
"""Two points give a slope only if they differ by this many standard errors, lest it be noise."""

EVIDENCE = 2.5
"""Standard errors between a figure and the target, from which a run counts for its side."""

EVIDENCE_REACH = 4
"""The evidence on each side of a capacity lies within so many of its errors."""

EVIDENCE_AIM, WORTH_A_RUN = EVIDENCE_REACH - 0.5, 0.95
"""A run for evidence aims just inside that reach, and is made only if its distance from the root is
under this share of that of the nearest evidence."""

WIDEST_SIMULATED_ERROR = 0.1
"""A capacity whose error is a larger share of it than this, and the precision, is not given."""

NARROW = 1.0
"""A bracket is narrow when the log ratio grows by less than this across it."""

COARSEST = 0.1
"""The most that a figure's relative error should be, for its logarithm to be nearly normal."""

BENDING = 0.25
"""The share by which the slope between two loads may differ from that at the root."""

FARTHEST = 100
"""The factor by which a figure may be too high if it rests on one or two bursts of a rare event."""

ROUGH_LOG_RATIO = 0.5
"""A log ratio with a larger error than this says little about where the target is met."""

ADVICE = "; raise --max-seconds"


class LoadPoint(NamedTuple):
    """The log ratio at a load, and its standard error. It is infinite where there is no figure.

    For an event that was never seen, an upper bound stands for the figure. The run shows the figure
    to be at most `ceiling`. The point `meets` the target if the ceiling does, and `fails` if the
    figure is clearly higher or there is none. It may do neither.
    """

    load: float
    log_ratio: float = inf
    error: float = inf
    is_seen: bool = False
    ceiling: float = inf
    meets: bool = False
    fails: bool = True
    run: dict[str, int] | None = None
    warnings: tuple[Caution, ...] = ()

    @property
    def seems_to_fail(self) -> bool:
        """A weaker test, to steer the search. A rough point must exceed the target by its error."""
        margin = self.error if self.error > ROUGH_LOG_RATIO else 0
        return self.fails or (self.is_seen and self.log_ratio > margin)


class Root(NamedTuple):
    """The load at which the line through the `anchor` meets the target, and its standard error."""

    load: float
    error: float
    anchor: LoadPoint

    def needs_a_step(self, tried: list[float]) -> bool:
        """Whether a run at the root could tell more than the anchor and the runs so far."""
        is_new = all(abs(load - self.load) > self.error for load in tried)
        return is_new and abs(self.anchor.log_ratio) > 2 * self.anchor.error


class Slope(NamedTuple):
    """The slope of the log ratio against the load, with its relative error."""

    value: float
    error: float

    def best_root(self, points: list[LoadPoint]) -> Root:
        """The root of a line with this slope, through the point that gives it the least error."""

        def error(point: LoadPoint) -> float:
            return hypot(point.error, point.log_ratio * self.error) / self.value

        anchor = min(points, key=error)
        return Root(anchor.load - anchor.log_ratio / self.value, error(anchor), anchor)


def find(curve: LoadCurve, target: float, effort: Effort) -> Capacity:
    return _SimulatedSearch(curve, target, effort).capacity()._replace(method="simulated")


class _SimulatedSearch:
    def __init__(self, curve: LoadCurve, target: float, effort: Effort) -> None:
        self.curve, self.effort = replace(curve, policy="simulate"), effort
        self.precision = effort.precision or COARSEST
        self.rough_precision = min(SHORT_RUN_COARSENESS * self.precision, COARSEST)
        self.deadline = monotonic() + effort.max_seconds
        self.gauge, self.level = curve.criterion.bounded_by(target)
        shown = {load: _point(load, found, target) for load, found in curve.points.items()}
        self.start = max((x for x in shown if not shown[x].seems_to_fail), default=min(shown))
        # A computed point of the curve may say where to start, but it is no run.
        self.points = {
            load: shown[load]
            for load, found in curve.points.items()
            if self.gauge == curve.criterion and (found is None or found.is_wholly_simulated)
        }

    def capacity(self) -> Capacity:
        loads = self._ladder()
        place = loads.index(self.start)
        low = high = self._rough(self.start)
        while low.seems_to_fail:
            if place == 0:
                return self._none_down_to(low)
            place -= 1
            low, high = self._rough(loads[place]), low
        while not high.seems_to_fail:
            if place + 1 == len(loads):
                return self._last_met(None, MET_THROUGHOUT) if high.meets else self._unresolved()
            place += 1
            low, high = high, self._rough(loads[place])
        for _ in range(HALVINGS):
            is_narrow = high.log_ratio - low.log_ratio < NARROW
            if low.is_seen and (is_narrow or low.error > ROUGH_LOG_RATIO):
                break
            middle = self._rough((low.load + high.load) / 2)
            low, high = (low, middle) if middle.seems_to_fail else (middle, high)
        if high.log_ratio == inf:
            is_edge = self.curve.is_unstable(high.load)
            verdict = "met until a queue becomes unstable" if is_edge else MET_THROUGHOUT
            return self._last_met(high.load, verdict)
        return self._supported(self._by_newton(low, high))

    def _ladder(self) -> list[float]:
        """The loads that may be tried for a bracket, in rising order."""
        shown, edge = list(self.curve.points), self.curve.edge
        lighter = [min(shown) / 2**k for k in range(1, HALVINGS + 1)]
        heavier = [load for load in (*HEAVY_LOADS, *OVERLOADS) if load < edge]
        heavier += [share * edge for share in HEAVY_LOADS if isfinite(edge)]
        heaviest = max((load for load in shown if load < edge), default=0)
        return sorted({*lighter, *shown, *(load for load in heavier if load > heaviest)})

    def _by_newton(self, low: LoadPoint, high: LoadPoint) -> Root | None:
        """Find the root by long runs.

        They halve the bracket until a slope is known, then follow Newton's method, and at last look
        for evidence on each side of the root.
        """
        load, effort, root = (low.load + high.load) / 2, None, None
        tried: list[float] = []
        while True:
            needed, root = COARSEST, None
            if slope := self._slope(load):
                best = slope.best_root(self._seen())
                if best.error * slope.value <= ROUGH_LOG_RATIO:
                    load = min(max(best.load, load / 2), (high.load + self.curve.edge) / 2)
                    root = best._replace(load=load)
                # The relative error of the figure that gives the capacity its precision. A run that
                # is coarser than the anchor could not bear it out.
                needed = min(self.precision * load * slope.value, self.rough_precision)
                needed = min(needed, best.anchor.error or inf)
            is_late = monotonic() > self.deadline
            may_step = len(tried) < NEWTON_STEPS or not is_late
            if len(tried) == MOST_LONG_RUNS or (is_late and len(tried) >= LONG_RUNS):
                return root
            trial: float | None = load
            if root and tried and not (may_step and root.needs_a_step(tried)):
                trial = self._lacking_evidence(root, tried)
            if trial is None or (root is None and len(tried) >= NEWTON_STEPS):
                return root
            effort = effort or self._effort(
                max(needed, self.precision / MOST_SHARPENING), LONG_RUNS
            )
            point = self._long_enough(trial, effort)
            tried.append(trial)
            if point.run:
                effort = self.effort.repeating(point.run)
            if low.load < point.load < high.load:
                low, high = (low, point) if point.seems_to_fail else (point, high)
            load = load if root else (low.load + high.load) / 2

    def _lacking_evidence(self, root: Root, tried: list[float]) -> float | None:
        """The load to try on a side of the root that has no evidence near enough, if one has none.

        Where a long run has left the matter open, the next goes twice as far.
        """
        for side, nearest in zip((-1, 1), self._evidence(root.load), strict=True):
            gap = abs(nearest - root.load)
            if gap > EVIDENCE_REACH * root.error:
                undecided = [side * (load - root.load) for load in tried]
                farthest = max([0, *(distance for distance in undecided if distance < gap)])
                distance = max(EVIDENCE_AIM * root.error, 2 * farthest)
                if distance < WORTH_A_RUN * gap:
                    return root.load + side * distance
        return None

    def _evidence(self, load: float) -> tuple[float, float]:
        """The nearest loads below and above this one that meet and fail; else 0 and the edge."""
        points = self.points.values()
        return (
            max((p.load for p in points if p.meets and p.load <= load), default=0.0),
            min((p.load for p in points if p.fails and p.load >= load), default=self.curve.edge),
        )

    def _long_enough(self, load: float, effort: Effort) -> LoadPoint:
        """Measure a load. A repeated run that warns there is doubled, if there is time."""
        started = monotonic()
        point = self._measure(load, effort)
        has_time = monotonic() + 2 * LONG_RUNS * (monotonic() - started) < self.deadline
        if not (effort.run and point.warnings and has_time):
            return point
        doubled = {key: 2 * effort.run[key] for key in ("customers", "replications")}
        return self._measure(load, effort.repeating({**effort.run, **doubled}))

    def _supported(self, root: Root | None) -> Capacity:
        """The root, as far as the evidence bears it out; or else the middle of the evidence."""
        low, high = self._evidence(root.load if root else self._heaviest_met())
        if root:
            load, warnings = root.load, root.anchor.warnings
            error = max(root.error, (load - low) / EVIDENCE_REACH, (high - load) / EVIDENCE_REACH)
        else:
            load, error = (low + high) / 2, (high - low) / 2
            warnings = (caution(f"the runs saw too little near the target{ADVICE}."),)
        if not low or not error <= max(WIDEST_SIMULATED_ERROR, self.precision) * load < inf:
            return self._unresolved()
        return _rounded(load, error, MET)._replace(warnings=warnings)

    def _last_met(self, beyond: float | None, verdict: str) -> Capacity:
        """The heaviest load that meets the target. At the load `beyond` there is no figure."""
        load = self._heaviest_met()
        if not load or (
            beyond and beyond - load > max(WIDEST_SIMULATED_ERROR, self.precision) * load
        ):
            return self._unresolved()
        found = _rounded(load, beyond - load, verdict) if beyond else Capacity(load, None, verdict)
        return found._replace(warnings=self.points[load].warnings)

    def _none_down_to(self, lightest: LoadPoint) -> Capacity:
        if not lightest.is_seen:
            return Capacity(None, None, NO_FIGURE)
        if not lightest.fails or self._heaviest_met():
            return self._unresolved()
        verdict = f"no load meets the target, down to a load of {lightest.load:.3g}"
        return Capacity(None, None, verdict)

    def _unresolved(self) -> Capacity:
        least = min(point.ceiling for point in self.points.values())
        if met := self._heaviest_met():
            verdict = unresolved_between(met, self._evidence(met)[1])
        else:
            is_percentile = self.gauge != self.curve.criterion
            figure = "the chance beyond the target" if is_percentile else "the figure"
            verdict = f"cannot be resolved: no run bounds {figure} below {least:.3g}"
        return Capacity(None, None, verdict + ADVICE, least_resolved=least)

    def _heaviest_met(self) -> float:
        return max((load for load, point in self.points.items() if point.meets), default=0.0)

    def _seen(self) -> list[LoadPoint]:
        return [point for _, point in sorted(self.points.items()) if point.is_seen]

    def _slope(self, load: float) -> Slope | None:
        """The slope near a load, from the closest two points that differ well beyond chance."""
        pairs = [
            (left, right)
            for left, right in combinations(self._seen(), 2)
            if right.log_ratio - left.log_ratio > CLEAR_RISE * hypot(left.error, right.error)
        ]
        if not pairs:
            return None
        left, right = min(pairs, key=lambda pair: max(abs(x.load - load) for x in pair))
        rise = right.log_ratio - left.log_ratio
        error = hypot(left.error / rise, right.error / rise, BENDING)
        return Slope(rise / (right.load - left.load), error)

    def _rough(self, load: float) -> LoadPoint:
        if load in self.points:
            return self.points[load]
        return self._measure(load, self._effort(self.rough_precision, SHORT_RUNS), self.level)

    def _effort(self, precision: float, parts: int) -> Effort:
        """The effort of a run that may take one of so many `parts` of the time that is left."""
        left = max(self.deadline - monotonic(), LEAST_TIME_LEFT * self.effort.max_seconds)
        return replace(self.effort, precision=precision, max_seconds=left / parts)

    def _measure(self, load: float, effort: Effort, level: float | None = None) -> LoadPoint:
        found = self.curve.evaluate(load, self.gauge, effort, level)
        self.points[load] = _point(load, found, self.level)
        return self.points[load]


def _point(load: float, found: Evaluation | None, level: float) -> LoadPoint:
    if found is None or found.value is None:
        return LoadPoint(load)
    value = float(found.value)
    is_seen = value > 0 and not isinstance(found.value, UpperBound)
    # Two standard errors reach further down the logarithm than up. The longer reach counts.
    error = -log(max(1 - 2 * _share(found.value, found.error), 1 / FARTHEST)) / 2
    fails = is_seen and log_ratio(value, level) > EVIDENCE * error
    if not fails and (bound := highest_bound(found.by_queue.values())) > level:
        value, error, is_seen = bound, 0.0, False  # a queue that saw nothing may be the worst
    ceiling = max(_ceiling(*estimate) for estimate in found.by_queue.values())
    return LoadPoint(
        load,
        log_ratio(value, level),
        error,
        is_seen,
        ceiling,
        meets=ceiling <= level,
        fails=fails,
        run=found.report.run,
        warnings=tuple(note for note in found.report.notes if isinstance(note, Caution)),
    )


def _share(value: Number, error: Number) -> float:
    """The relative error. A bound has none."""
    if not value or isinstance(value, UpperBound):
        return 0.0
    return COARSEST if error is None else error / value


def _ceiling(value: Number, error: Number) -> float:
    """An upper confidence bound on a figure, at z = EVIDENCE standard errors.

    A figure that rests on few events is more often far too low than far too high. With the relative
    error e, the bound on a Poisson count is about (1 + z·e/2)² times the count.
    """
    reach = EVIDENCE * _share(value, error)
    return (value or 0.0) * min((1 + reach / 2) ** 2, 1 + 2 * reach)


def _rounded(load: float, error: float, verdict: str) -> Capacity:
    """A capacity that is rounded to two significant digits of its error."""
    digits = 1 - floor(log10(error)) if error else 6
    return Capacity(round(load, digits), round(error, digits), verdict)
