"""The driver of a simulation: limits, warm-up, batches, report."""

from collections.abc import Callable, Iterable
from concurrent.futures import Executor
from dataclasses import replace
from functools import cache
from time import monotonic
from typing import Any

import numpy as np

from derive.errors import InputError
from derive.model.distributions import Moments
from derive.model.effort import USUAL_CUSTOMERS, Effort
from derive.model.features import Feature
from derive.model.notes import Notes, caution
from derive.model.question import MEASURES, Question
from derive.model.report import Measure, PathReport, QueueReport, Report, number
from derive.model.system import BY_SIZE, System
from derive.model.traffic import Traffic
from derive.simulation import events, layout
from derive.simulation.layout import CYCLE, FOUND, SERIES, SOJOURN, WAIT
from derive.simulation.statistics import BATCHES, Ratio, Statistics, numbers, probabilities

Watched = Callable[[Report], Iterable[tuple[float | None, float | None]]]
COVERS = frozenset(
    Feature[name]
    for name in "TABLE RANDOM_ORDER GLOBAL_GATE COUNT_LIMIT ROUTES RENEWAL LCFS ROS PS SJF".split()  # noqa: SIM905
)
MOST_STEPS = 3 * 10**10
"""Services and polls: about an hour."""

MOST_PERCENTILE_QUEUES = 1000
WORTH_COMPILING = 25_000
"""Steps that Python takes in the time that Numba needs to load."""


def simulate(
    system: System,
    moments: int = 2,
    *,
    customers: int | None = None,
    precision: float | str | None = None,
    max_seconds: float = 60,
    workers: int | None = None,
    executor: Executor | None = None,
    seed: int = 1,
    tail: Iterable[float | str] = (),
    percentiles: Iterable[float | str] = (),
    queues: Iterable[str] = (),
    paths: Iterable[Iterable[str]] = (),
    sizes: Iterable[float | str] = (),
    lengths: int | None = None,
    measures: Iterable[str] = MEASURES,
    progress: Callable[[float], None] | None = None,
) -> Report:
    """The measures of `derive.solve`, estimated from `customers` services after a warm-up.

    Each has a standard error from 40 batch means. Those are too small if a batch is short beside
    the time that the system needs to forget its state, and then a note says so. The same seed
    gives the same report. Any stable model can be simulated, unless it has `moments(...)`.

    >>> import derive
    >>> single = derive.system(queue=[{"arrival_rate": 0.5, "service": "exponential(mean=1)"}])
    >>> wait = simulate(single, customers=5000)["1"].wait
    >>> abs(wait.mean - 1) < 3 * wait.moment_errors[0]
    True
    """
    question = Question.of(
        system, moments, tail, percentiles, queues, paths, sizes, lengths, measures
    )
    if customers is None and precision is None:
        customers = USUAL_CUSTOMERS
    effort = Effort.of(customers, precision, max_seconds, seed, workers, executor)
    return estimate(system, question, effort, progress)


def estimate(
    system: System,
    question: Question,
    effort: Effort,
    progress: Callable[[float], None] | None = None,
    watched: Watched | None = None,
) -> Report:
    """`watched(report)` gives the values and errors whose precision decides when to stop."""
    traffic = Traffic.of(system)
    traffic.require_stable(system)
    _require_possible(system, traffic, question)
    customers, deadline = effort.customers or 200_000, monotonic() + effort.max_seconds
    while True:
        with np.errstate(all="ignore"):  # a measure with no observations is NaN, and then None
            report = _Run(system, traffic, question, customers, effort.seed).report(progress)
        means = [(q.wait.mean, (q.wait.moment_errors or [None])[0]) for q in report.queues]
        pairs = watched(report) if watched else means
        if not effort.precision or all(e <= effort.precision * v for v, e in pairs if v and e):
            return report
        if monotonic() > deadline:
            return replace(report, notes=[*report.notes, "The time ran out before the precision."])
        customers *= 3


def _require_possible(system: System, traffic: Traffic, question: Question) -> None:
    for where, time in system.times():
        if isinstance(time, Moments):
            raise InputError(
                f"only moments of {where} are given; a simulation needs a distribution"
            )
    for feature in system.features.keys() - COVERS:
        raise InputError(f"the simulator does not cover {feature.value}")
    if not traffic.joins.any():
        raise InputError("no customer ever arrives, so there is nothing to simulate")
    if question.percentiles and len(question.queues) > MOST_PERCENTILE_QUEUES:
        raise InputError(
            f"simulated percentiles are limited to {MOST_PERCENTILE_QUEUES} queues; "
            "choose some with --queue"
        )


def _memory(system: System, traffic: Traffic) -> float:
    """Roughly the services after which the system has forgotten its state, from heavy traffic."""
    rate, slack = traffic.joins.sum(), 1 - traffic.strains(system).max()
    work = traffic.joins @ [float(queue.service.moments(2)[1]) for queue in system.queues]
    gaps = [queue.interarrival.moments(2) for queue in system.queues if queue.interarrival]
    bursts = max([1, *(float(square / mean**2) / 2 for mean, square in gaps)])
    cycle = system.switching * traffic.step / traffic.visits(system).min()
    hops = rate / traffic.arrivals.sum()
    return float(1 + hops * (bursts * rate * work / slack**2 + rate * cycle / slack))


@cache
def _compiled() -> Any:
    from derive.compiler import compiled

    return compiled(events.advance, events.sample)


class _Run:
    def __init__(
        self, system: System, traffic: Traffic, question: Question, customers: int, seed: int
    ) -> None:
        self.system, self.traffic, self.question = system, traffic, question
        self.customers, self.seed, self.notes = customers, seed, Notes(system.notes)
        memory = _memory(system, traffic)
        self.warm_up = int(np.clip(20 * memory, customers // 20, customers))
        if customers < BATCHES * 10 * memory:
            self.notes.add(
                caution(
                    "the run is short for this load, so its standard errors may be too small; "
                    f"use at least {float(f'{BATCHES * 11 * memory:.2g}'):,.0f} customers."
                )
            )
        polls = (
            1 / (traffic.step * traffic.joins.sum()) if system.switching else len(traffic.shares)
        )
        self.steps = (customers + self.warm_up) * (1 + polls)
        if self.steps > MOST_STEPS:
            raise InputError(
                f"at {polls:.3g} polls for each customer, this run takes {self.steps:.2g} steps, "
                f"past the limit of {MOST_STEPS:.0g}; ask for fewer --customers"
            )

    def report(self, progress: Callable[[float], None] | None) -> Report:
        question, system = self.question, self.system
        model, state = layout.lay_out(system, self.traffic, question)
        server, random = state.server[0], np.random.default_rng(self.seed)
        advance = _compiled() if self.steps > WORTH_COMPILING else events.advance

        def run(until: int, statistics: Statistics | None) -> float:
            """The time that passes."""
            start, server["network"], server["left"], state.lengths[...] = server["now"], 0, 0, 0
            while server["served"] < until:
                if (done := advance(model, state, random, until)) == events.OVERFLOW:
                    raise InputError(
                        f"over {layout.MOST_PRESENT:,} customers were present at once, "
                        "which is the simulator's limit"
                    )
                if statistics:
                    statistics.add(state.series[:done], state.values[:done])
                if progress:
                    progress(server["served"] / (self.warm_up + self.customers))
            return server["now"] - start

        run(self.warm_up, None)
        statistics, network, present, lengths = self._statistics(), Ratio(), Ratio(), Ratio()
        for batch in range(1, BATCHES + 1):
            elapsed = run(self.warm_up + self.customers * batch // BATCHES, statistics)
            network.add(server["network"], server["left"])
            present.add(
                statistics.batch[1, SOJOURN : SERIES * len(question.queues) : SERIES], elapsed
            )
            lengths.add(state.lengths, elapsed)
            statistics.close_batch()

        found, averages = (
            statistics.measures(),
            zip(*present.result(), *lengths.result(), strict=True),
        )
        queues = [self._queue(k, found, *parts) for k, parts in enumerate(averages)]
        paths = []
        for path in question.paths:
            times = found[layout.path_series(question, path)]
            names = [system.queues[i].name for i in path]
            paths.append(PathReport(names, times.mean, (times.moment_errors or [None])[0]))
            if times.mean is None:
                self.notes.add(f"No customer came from outside along the path {','.join(names)}.")
        mean, error = map(number, network.result())
        settings = {"customers": self.customers, "warm_up": self.warm_up, "seed": self.seed}
        return Report(
            self.traffic.load,
            "simulated",
            queues,
            mean,
            paths,
            self.notes.lines(),
            error,
            run=settings,
        )

    def _statistics(self) -> Statistics:
        question, traffic, count = self.question, self.traffic, len(self.question.queues)
        kinds = [(WAIT, SOJOURN, CYCLE)[MEASURES.index(name)] for name in set(question.measures)]
        timed = [SERIES * k + kind for k in range(count) for kind in kinds]
        busy = max(float(queue.service.mean) for queue in self.system.queues) / (1 - traffic.load)
        cycle = self.system.switching * traffic.step * len(traffic.shares)
        series = count * (SERIES + len(question.sizes)) + len(question.paths)
        scales = [busy + cycle or 1.0] * len(timed)
        return Statistics(question, series, scales, timed, range(FOUND, SERIES * count, SERIES))

    def _queue(
        self, k: int, found: list[Measure], mean: float, error: float, *chances: Any
    ) -> QueueReport:
        question, index = self.question, self.question.queues[k]
        queue, (wait, sojourn, cycle, at_poll) = (
            self.system.queues[index],
            found[SERIES * k :][:SERIES],
        )
        if not self.system.switching:
            cycle, at_poll = map(_of_zero, (cycle, at_poll))
        if wait.mean is None:
            self.notes.add("no customer was served, so there is no wait to measure.", queue.name)
        elif any(None in (m.percentiles or {}).values() for m in (wait, sojourn, cycle)):
            self.notes.add(f"a percentile needs {BATCHES} observations beyond it.", queue.name)
        if question.sizes and queue.scheduling in BY_SIZE:
            self.notes.add(
                f"a size stands for the jobs within {layout.SIZE_WINDOW:.1%} of it.", queue.name
            )
        first = SERIES * len(question.queues) + len(question.sizes) * k
        fields = probabilities(*chances) if question.lengths is not None else {}
        return QueueReport(
            queue.name,
            "simulated",
            queue.rule,
            queue.scheduling,
            float(self.traffic.loads[index]),
            number(mean),
            wait,
            sojourn,
            cycle,
            at_poll,
            Measure(numbers([mean]), moment_errors=numbers([error]), **fields),
            dict(zip(question.sizes, found[first : first + len(question.sizes)], strict=True))
            or None,
        )


def _of_zero(empty: Measure) -> Measure:
    """With no switchover, nearly every poll is one of the endless polls of an empty system."""
    parts = {name: part for name, part in vars(empty).items() if part is not None}
    zeros: Any = {
        name: dict.fromkeys(part, 0.0) if isinstance(part, dict) else [0.0] * len(part)
        for name, part in parts.items()
    }
    if "probabilities" in zeros:
        zeros["probabilities"][0] = 1.0
    return replace(empty, **zeros)
