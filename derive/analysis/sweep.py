"""The question of one figure against the load, and of the highest load that meets a target."""

from collections.abc import Iterable
from concurrent.futures import Executor
from contextlib import suppress
from dataclasses import replace
from itertools import product
from math import inf
from time import monotonic

from derive.analysis import capacity, plan, simulated_capacity
from derive.analysis.capacity import Capacity, NeedsSimulation
from derive.analysis.criterion import Criterion
from derive.analysis.curve import LoadCurve
from derive.errors import InputError, choice
from derive.model.effort import Effort
from derive.model.question import plain_number, points, several
from derive.model.rules import Rule, Scheduling
from derive.model.system import System
from derive.model.traffic import Traffic
from derive.model.values import place
from derive.reading.disciplines import discipline
from derive.results.exactness import least_exact
from derive.results.notes import Notes, about
from derive.results.reports import Curve, SweepReport, number
from derive.threads import one_thread
from derive.workers import Progress

USUAL_LOADS = (0.1, 0.2, 0.3, 0.4, 0.5, 0.6, 0.7, 0.8, 0.9)

NARROW_EDGE = 0.5
"""If the edge of stability is no higher, simulated curves take the usual loads as shares of it."""


@one_thread()
def sweep(
    system: System,
    measure: str = "wait",
    *,
    moment: int | None = None,
    percentile: float | str | None = None,
    tail: float | str | None = None,
    loads: Iterable[float | str] = USUAL_LOADS,
    queues: Iterable[str] = (),
    disciplines: Iterable[str] = (),
    scheduling: Iterable[str] = (),
    target: float | str | None = None,
    method: str = "auto",
    precision: float | str | None = None,
    max_seconds: float = 60,
    seed: int = 1,
    workers: int | None = None,
    executor: Executor | None = None,
    progress: Progress | None = None,
) -> SweepReport:
    """One figure against the total load, and the highest load at which it meets a target.

    That load is a curve's capacity. It is None where no load meets the target, or where the errors
    do not tell: a simulated capacity needs a run that bounds the figure below the target. The
    search brackets it between the loads tried, so it can miss a dip that lies wholly between two.

    Args:
        system: the model, from `derive.load` or `derive.system`.
        measure: "wait", "sojourn", "cycle_time", "at_poll", "number", "network_sojourn" or "loss".
        moment, percentile, tail: at most one of them, in place of the mean: the order of a raw
            moment, a per cent, or the x of P(X > x).
        loads: the total loads of the curve. All arrival rates are scaled alike.
        queues: the names of the queues that count; all by default. The figure is that of the worst.
        disciplines, scheduling: rules that replace those of every queue. Each pair gives a curve.
        target: the most that the figure may be.
        method, precision, workers, executor, progress: as in `derive.solve`.
        max_seconds: the time that all simulations share.
        seed: fixes the random numbers, which all simulations have in common.

    >>> import derive
    >>> single = derive.system(queue=[{"arrival_rate": 0.5, "service": "exponential(mean=1)"}])
    >>> sweep(single, target=2).curves[0].capacity
    0.666666
    """
    criterion = Criterion.of(system, measure, moment, percentile, tail, queues)
    effort = Effort.of(None, precision, max_seconds, seed, workers, executor)
    with place("target"):
        goal = None if target is None else criterion.target(system, target)
    if not Traffic.of(system).load:
        raise InputError("a sweep needs a load to scale, and the model's load is 0")
    curves = {
        label: LoadCurve(variant, criterion, plan.policy(method))
        for label, variant in _variants(system, disciplines, scheduling).items()
    }
    grid = _grid(loads, list(curves.values()))

    # A capacity counts for twice as much work as the points of its curve.
    searching = 0 if goal is None else 2 * len(grid)
    schedule = _Schedule(len(curves) * (len(grid) + searching), effort, progress)
    notes, results = Notes(system.notes), []
    for label, curve in curves.items():
        for load in grid:
            curve.add_point(load, schedule.next(1))
        if len(curves) == 1:
            curve.require_a_value()
        found = Capacity(None, None, None)
        if goal is not None:
            found = _capacity(curve, goal, schedule.next(searching))
        for note in curve.notes(label, effort.precision or 0):
            notes.add(note)
        for warning in found.warnings:
            notes.add(about(f"{label}: the capacity may be off by more than its error", warning))
        results.append(_result(label, curve, found))
    report = SweepReport(criterion.title, grid, results, goal, notes.lines(), system.unit)
    return report.about(system, [criterion.measure])


class _Schedule:
    """Shares the time that is left among the steps that are left, and reports progress."""

    def __init__(self, steps: int, effort: Effort, progress: Progress | None) -> None:
        self.steps, self.done, self.effort, self.progress = steps, 0, effort, progress
        self.deadline = monotonic() + effort.max_seconds

    def next(self, steps: int) -> Effort:
        if self.progress:
            self.progress(self.done / self.steps)
        left = (self.deadline - monotonic()) / (self.steps - self.done)
        least = self.effort.max_seconds / self.steps / 2
        self.done += steps
        return replace(self.effort, max_seconds=steps * max(left, least))


def _grid(loads: Iterable[float | str], curves: list[LoadCurve]) -> list[float]:
    """Where few of the usual loads are stable, they are taken as shares of the edge."""
    edge = max(curve.edge for curve in curves)

    def read(given: object) -> float:
        if not 0 < (load := plain_number(given)) < max(edge, 1):
            bounds = "be positive" if edge == inf else f"lie between 0 and {max(edge, 1):.6g}"
            raise InputError(f"must {bounds}, not {load:g}")
        return load

    grid = sorted(set(points(loads, "loads", read).values()))
    if not grid:
        raise InputError("a sweep needs some loads to try")
    if tuple(grid) != USUAL_LOADS or edge > NARROW_EDGE:
        return grid
    if edge > grid[0] and not all(curve.needs_simulation for curve in curves):
        return grid
    return [float(f"{share * edge:.3g}") for share in USUAL_LOADS]


def _capacity(curve: LoadCurve, target: float, effort: Effort) -> Capacity:
    """Search by one method throughout: a computed one if it serves at every load that is tried."""
    if curve.method != "simulated":
        with suppress(NeedsSimulation):
            return capacity.find(curve, target, effort)
    return simulated_capacity.find(curve, target, effort)


def _result(label: str, curve: LoadCurve, found: Capacity) -> Curve:
    shown = curve.points.values()
    return Curve(
        label,
        least_exact(curve.method, found.method),
        [point.value if point else None for point in shown],
        found.load,
        found.verdict,
        found.load and found.load / curve.traffic.load,
        [point.error if point else None for point in shown],
        found.error,
        [point.method if point and point.value is not None else None for point in shown],
        found.method,
        number(found.least_resolved),
    )


def _variants(
    system: System, disciplines: Iterable[str], scheduling: Iterable[str]
) -> dict[str, System]:
    """By label, the system with each pair of rules at all of its queues."""
    with place("discipline"):
        rules: list[Rule | None] = [discipline(word, system.unit) for word in several(disciplines)]
    orders: list[Scheduling | None] = [
        choice(word, Scheduling, "scheduling") for word in several(scheduling)
    ]
    variants = {}
    for rule, order in product(rules or [None], orders or [None]):
        queues = system.queues
        if rule:
            queues = tuple(queue.with_rule(rule) for queue in queues)
        if order:
            queues = tuple(replace(queue, scheduling=order) for queue in queues)
        label = " ".join(str(part) for part in (rule, order) if part) or "as modelled"
        variants[label] = replace(system, queues=queues, notes=())
    return variants
