"""The speed and the quality of the search for a polling table."""

from collections.abc import Iterator
from functools import partial
from statistics import fmean

import numpy as np

import derive
from benchmarks.timing import Row, show, timed
from derive.analysis.optimizing import tables
from derive.analysis.optimizing.designs import Space
from derive.analysis.optimizing.driver import Improvement, optimize
from derive.analysis.optimizing.objective import Objective
from derive.model.effort import Effort
from derive.threads import one_thread

MODELS = 20


def reference() -> derive.System:
    """Four exhaustive queues, whose best known table has a mean wait of 6.9824."""
    figures = zip((0.5, 0.12, 0.04, 0.01), (0.6, 1.5, 3, 8), (0.3, 0.8, 1.5, 4), strict=True)
    queues = [
        {"arrival_rate": rate, "service": f"exponential(mean={mean})", "switchover": switchover}
        for rate, mean, switchover in figures
    ]
    return derive.system(discipline="exhaustive", queue=queues)


def seeded(seed: int, size: int) -> derive.System:
    """Rates over a factor of 50, times over one of 10, both disciplines, loads of 0.3 to 0.9."""
    random = np.random.default_rng(seed)
    rates, services, switchovers = np.array([[50], [10], [10]]) ** random.random((3, size))
    rates *= random.uniform(0.3, 0.9) / (rates @ services)
    queues = [
        {
            "arrival_rate": rate,
            "service": f"exponential(mean={service})",
            "switchover": switchover / 2,
            "discipline": ("gated", "exhaustive")[random.integers(2)],
        }
        for rate, service, switchover in zip(rates, services, switchovers, strict=True)
    ]
    return derive.system(queue=queues)


@one_thread()
def searched_locally(system: derive.System, longest: int) -> float:
    objective = Objective.of(system, None, None, None, None, ())
    search = Improvement(
        Space(system, "table", longest), objective, "auto", Effort.of(), whole=False
    )
    return search.report().after


def by_the_rule(system: derive.System) -> float:
    """The square-root rule's best table of up to 30 entries, each solved by `derive.solve`."""
    rates = np.array([queue.arrival_rate for queue in system.queues])
    loads = rates * [queue.service.mean for queue in system.queues]
    signs = np.array([1 if queue.discipline == "gated" else -1 for queue in system.queues])
    switchovers = [move.switchover.mean for move in system.server.moves]
    frequencies = np.sqrt(rates * (1 + signs * loads) / switchovers)
    waits = [
        [queue.wait.mean for queue in derive.solve(system.with_table(list(table)), 1).queues]
        for length in range(len(rates), 31)
        for table in tables.by_square_root(frequencies, length)
    ]
    return min(waits @ rates) / rates.sum()


def rows() -> Iterator[Row]:
    from benchmarks.yardstick import within  # the tests use the models above, without LINE

    seconds, report = timed(partial(optimize, reference()))
    yield within(f"a table for the reference model: a mean wait of {report.after:.4f}", seconds, 5)

    small = [seeded(seed, 4) for seed in range(MODELS)]
    excess = [searched_locally(x, 8) / optimize(x, longest=8).after - 1 for x in small]
    yield (
        f"{MODELS} models of 4 queues, local search over the true best",
        f"{max(excess):.3%} at most",
    )

    times, gains = [], []
    for seed in range(MODELS):
        system = seeded(seed, 8 + seed * 12 // (MODELS - 1))
        seconds, report = timed(partial(optimize, system))
        times.append(seconds)
        gains.append(1 - report.after / by_the_rule(system))
    yield (
        f"{MODELS} models of 8 to 20 queues, gain over the square-root rule",
        f"{fmean(gains):.1%} on average, {min(gains):.1%} at least",
        f"{show(fmean(times))} on average, {show(max(times))} at most",
    )
