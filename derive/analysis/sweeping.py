"""One measure against the load, and the highest load at which it meets a target."""

from collections.abc import Callable, Iterable
from dataclasses import replace
from functools import cache
from itertools import product
from math import floor
from typing import Any

from derive.analysis.solving import solve
from derive.errors import InputError, choice
from derive.model import building
from derive.model.notes import Notes, caution
from derive.model.question import MEASURES, Question, points, several
from derive.model.report import Curve, Report, SweepReport
from derive.model.system import SCHEDULING, System
from derive.model.traffic import Traffic
from derive.model.values import place

LOADS = (0.1, 0.2, 0.3, 0.4, 0.5, 0.6, 0.7, 0.8, 0.9)
SWEPT = (*MEASURES, "at_poll", "number", "network_sojourn")

STEP = 1e-6
"""A capacity is rounded down to this, and is the lightest load that is tried."""

HEAVY = (0.95, 0.99, 0.999)
"""Shares of the stability limit that are tried while the target is still met."""


def sweep(
    system: System,
    measure: str = "wait",
    *,
    moment: int | None = None,
    percentile: float | str | None = None,
    tail: float | str | None = None,
    loads: Iterable[float | str] = LOADS,
    queues: Iterable[str] = (),
    disciplines: Iterable[str] = (),
    scheduling: Iterable[str] = (),
    target: float | str | None = None,
    progress: Callable[[float], None] | None = None,
) -> SweepReport:
    """A measure at each of the `loads`, which scale all arrival rates alike, by `derive.solve`.

    The figure is the mean, or else one `moment`, `percentile` or `tail` probability; of several
    queues, the worst counts. There is a curve for each of the `disciplines` and `scheduling`
    rules, which replace those of every queue. With a `target`, each curve has a capacity: the
    highest load at which the figure is at most that, or None. The search brackets it between the
    loads tried, so it can miss a dip that lies wholly between two of them.

    >>> import derive
    >>> single = derive.system(queue=[{"arrival_rate": 0.5, "service": "exponential(mean=1)"}])
    >>> sweep(single, target=2).curves[0].capacity
    0.666666
    """
    measure = choice(measure, SWEPT, "measure")
    if sum(x is not None for x in (moment, percentile, tail)) > 1:
        raise InputError("choose one of moment, percentile and tail")
    question = Question.of(system, 1 if moment is None else moment, tail, percentile, queues)
    if len(question.tail) + len(question.percentiles) > 1:
        raise InputError("a sweep follows one tail or one percentile")
    if measure not in MEASURES and (
        question.distributions or question.moments > 1 + (measure == "at_poll")
    ):
        raise InputError(f"of {measure}, only the mean can be swept")
    grid = sorted(set(points(loads, "loads", lambda x: 0 < x < 1, "between 0 and 1").values()))
    goal = next(iter(points(target, "target").values()), None)
    if not (grid and Traffic.of(system).load):
        raise InputError("a sweep needs a load to scale, and some loads to try")

    variants, notes, curves = _variants(system, disciplines, scheduling), Notes(system.notes), []
    for done, (label, variant) in enumerate(variants.items()):
        figure = _Figure(variant, question, measure, label, notes)
        values = []
        for k, load in enumerate(grid):
            if progress:
                progress((done + k / len(grid)) / len(variants))
            values.append(figure.at(load))
        if len(variants) == 1 and figure.refusal and not any(values):
            raise figure.refusal
        capacity, verdict = figure.capacity(grid, goal) if goal is not None else (None, None)
        factor = capacity and capacity / figure.traffic.load
        curves.append(Curve(label, figure.method, values, capacity, verdict, factor))
    return SweepReport(_title(question, measure), grid, curves, goal, notes.lines())


def _title(question: Question, measure: str) -> str:
    name = measure.replace("_", " ")
    for key in question.percentiles:
        return f"percentile {key} of the {name}"
    for key in question.tail:
        return f"P({name} > {key})"
    return f"mean {name}" if question.moments == 1 else f"moment {question.moments} of the {name}"


def _variants(system: System, disciplines: Any, scheduling: Any) -> dict[str, System]:
    with place("discipline"):
        rules: list[Any] = [building.discipline(word) for word in several(disciplines)]
    orders = [choice(word, SCHEDULING, "scheduling") for word in several(scheduling)]
    variants = {}
    for rule, order in product(rules or [()], orders or [""]):
        fields: Any = dict(zip(("discipline", "limit"), rule, strict=False))
        fields |= {"scheduling": order} if order else {}
        queues = tuple(replace(queue, **fields) for queue in system.queues)
        label = " ".join(filter(None, [queues[0].rule * bool(rule), order])) or "as modelled"
        variants[label] = System(queues, system.server)
    return variants


class _Figure:
    """The swept figure of one variant, as a function of the load."""

    def __init__(
        self, system: System, question: Question, measure: str, label: str, notes: Notes
    ) -> None:
        self.system, self.question, self.measure = system, question, measure
        self.label, self.notes, self.method = label, notes, "exact"
        self.traffic, self.at = Traffic.of(system), cache(self._at)
        self.limit = self.traffic.load / self.traffic.strains(system).max()
        self.refusal: InputError | None = None

    def capacity(self, grid: list[float], goal: float) -> tuple[float | None, str]:
        from scipy.optimize import brentq

        def meets(load: float) -> bool:
            return (value := self.at(load)) is not None and value <= goal

        tried = [STEP, *(load for load in grid if STEP < load < self.limit)]
        for load in (share * self.limit for share in HEAVY):
            if load > tried[-1] and meets(tried[-1]):
                tried.append(load)
        low = next(filter(meets, reversed(tried)), None)
        if low is None:
            if (lightest := self.at(STEP)) is None:
                return None, "unknown: the figure cannot be computed"
            return None, f"no load meets the target: near load 0 the figure is {lightest:.6g}"
        high = min((load for load in tried if load > low), default=low)
        if high == low or self.at(high) is None:
            return low, "met at the highest load that could be tried"
        root = brentq(lambda load: (self.at(load) or 0.0) - goal, low, high, xtol=STEP / 100)
        return max(round(floor(root / STEP) * STEP, 6), low), "met up to this load"

    def _at(self, load: float) -> float | None:
        question = self.question
        chosen = [] if self.measure == "network_sojourn" else question.queues
        try:
            report = solve(
                self.system.scaled(load / self.traffic.load),
                question.moments,
                tail=question.tail,
                percentiles=question.percentiles,
                queues=[self.system.queues[i].name for i in chosen],
                measures=[self.measure] * (self.measure in MEASURES),
            )
        except InputError as error:
            self.refusal = error
            reason = f"unstable from load {self.limit:.6g}" if load >= self.limit else error
            self.notes.add(f"{self.label}: {reason}.")
            return None
        values = self._read(report)
        if report.method != "exact":
            self.method = report.method
            self.notes.add(caution("renewal arrivals are approximated for heavy traffic only."))
        for note in report.notes if None in values else ():
            self.notes.add(f"{self.label}: {note}")
        return None if None in values else max(values)

    def _read(self, report: Report) -> list[Any]:
        if self.measure == "network_sojourn":
            return [report.network_sojourn]
        measures = (getattr(queue, self.measure) for queue in report.queues)
        return [[*m.moments, *(m.tail or m.percentiles or {}).values()][-1] for m in measures]
