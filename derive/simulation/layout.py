"""A System as the arrays of `records.py`."""

from collections.abc import Container
from dataclasses import dataclass
from itertools import accumulate
from math import inf

import numpy as np
from numpy.typing import NDArray

from derive.model.distributions import Discrete, Distribution, Gamma
from derive.model.question import Question
from derive.model.queue import Queue
from derive.model.rules import Discipline, Scheduling
from derive.model.system import System
from derive.model.traffic import Floats, Traffic
from derive.model.values import Value
from derive.simulation.families import length_biased, recipe
from derive.simulation.lattice import in_ticks
from derive.simulation.loop import records, sampling, streams
from derive.simulation.loop.events import OBSERVATIONS_IN_A_TURN
from derive.simulation.loop.records import NONE, UNLIMITED, Integers, Mask, Records, Run, Tally
from derive.simulation.loop.tally import OCTAVES

DISCIPLINE_CODES = {
    Discipline.GATED: records.GATED,
    Discipline.EXHAUSTIVE: records.EXHAUSTIVE,
    Discipline.LIMITED: records.EXHAUSTIVE,
    Discipline.GLOBALLY_GATED: records.GLOBALLY_GATED,
    Discipline.FIXED: records.FIXED,
    Discipline.DECREMENTING: records.DECREMENTING,
}
"""loop/visits.py serves as under GATED, unless it has a case for the code."""

SCHEDULING_CODES = {
    Scheduling.FCFS: records.FCFS,
    Scheduling.LCFS: records.LCFS,
    Scheduling.ROS: records.ROS,
    Scheduling.PS: records.PS,
    Scheduling.SJF: records.SJF,
}

BINS, COARSE_BINS, MOST_FINE = 256, 32, 500
"""The bins in an octave. A run with over MOST_FINE histograms has coarse ones, to save space."""

LEEWAY = 1e-13
"""A sum of services that are off the lattice may miss a bound by this share, and still meet it."""


class Times:
    """Numbers the distributions of a run. Equal ones for one purpose share a number."""

    def __init__(self, ticks: int) -> None:
        self.ticks = ticks
        self.numbers: dict[tuple[int, Distribution], int] = {}
        self._by_identity: dict[tuple[int, int], tuple[int, Distribution]] = {}

    def number(self, purpose: int, time: Distribution | None) -> int:
        if time is None:
            return NONE
        if (purpose, id(time)) not in self._by_identity:  # a sample is slow to hash
            number = self.numbers.setdefault((purpose, time), len(self.numbers))
            self._by_identity[purpose, id(time)] = number, time
        return self._by_identity[purpose, id(time)][0]

    def arrays(self, checked: Container[int] = (), powers: int = 0) -> tuple[Records, Floats]:
        """The times and their parameters. `checked` times keep so many sums of their draws."""
        times: Records = np.zeros(len(self.numbers), records.RANDOM_TIME)
        parameters: list[float] = []
        for (purpose, time), number in self.numbers.items():
            row, ticks = times[number], 1 if purpose == records.BATCHES else self.ticks
            row.kind, row.scale, row.drawn = sampling.SUM, time.mean * ticks, len(parameters)
            if number in checked:
                parameters += [0.0] * powers
            elif isinstance(time, Discrete) and time.least == time.greatest:
                row.kind, row.scale = sampling.CONSTANT, in_ticks(time.least, ticks)
            elif isinstance(time, Gamma) and time.scv == 1:
                row.kind = sampling.EXPONENTIAL
            row.first = len(parameters)
            starts = []
            for part in time.parts if row.kind == sampling.SUM else ():
                kind, values = recipe(part, ticks)
                starts.append(len(parameters))
                parameters += [kind, len(values), *values]
            row.last = len(parameters)
            if purpose == records.GAPS and starts:
                parameters += _biased_laws(time, starts, ticks)
        return times, np.array(parameters, float)


def _biased_laws(gaps: Distribution, starts: list[int], ticks: int) -> list[float]:
    """The parameters that `draw_residual` reads. The terms of the gaps lie at the `starts`.

    In a sum of independent terms one is length-biased, and each is that one in proportion to its
    mean.
    """
    laws = [
        (float(part.mean) * law.chance, start, law)
        for part, start in zip(gaps.parts, starts, strict=True)
        if part.mean > 0
        for law in length_biased(part, ticks)
    ]
    totals = np.cumsum([weight for weight, _, _ in laws])
    parameters: list[float] = []
    for total, (_, start, law) in zip(totals, laws, strict=True):
        kind, values = law.recipe
        parameters += [total / totals[-1], start, law.bound, kind, len(values), *values]
    return parameters


def rules_of(system: System, times: Times) -> Records:
    """A RULE record for each queue, with no series to observe yet. An offset of NONE is random."""

    def bound(value: Value | None, absent: float) -> float:
        return absent if value is None else in_ticks(value, times.ticks)

    rules: Records = np.zeros(len(system.queues), records.RULE)
    routes = 0
    for rule, queue in zip(rules, system.queues, strict=True):
        rule.discipline = DISCIPLINE_CODES[queue.discipline]
        rule.scheduling = SCHEDULING_CODES[queue.scheduling]
        rule.limit = queue.limit or UNLIMITED
        rule.time_limit = bound(queue.time_limit, inf) * (1 - LEEWAY)
        rule.window = bound(queue.window, inf) * (1 + LEEWAY)
        rule.fixed_length = bound(queue.window, 0.0)
        rule.buffer = queue.buffer or UNLIMITED
        rule.offset = bound(queue.offset, NONE)
        rule.gaps = times.number(records.GAPS, _gaps(queue))
        rule.is_plain = (
            queue.scheduling.is_first_come
            and not queue.discipline.is_decrementing
            and not queue.buffer
        )
        rule.service = times.number(records.SERVICES, queue.service)
        rule.batch = times.number(records.BATCHES, queue.batch)
        rule.setup = times.number(records.SETUPS, queue.setup)
        rule.first_route = routes
        routes += len(queue.route)
        rule.last_route = routes
        rule.series = rule.cycle_series = NONE
    return rules


def _gaps(queue: Queue) -> Distribution | None:
    if not queue.arrival_rate:
        return None
    return queue.interarrival or Gamma(1 / queue.arrival_rate, 1)


def moves_of(system: System, times: Times) -> Records:
    rows, source, chance = [], NONE, 0.0
    for move in system.server.moves:
        chance = move.chance + (chance if move.source == source else 0.0)
        source = move.source
        rows.append((chance, move.target, times.number(records.SWITCHOVERS, move.switchover)))
    return np.array(rows, records.BRANCH)


def stages_of(system: System, traffic: Traffic) -> Records:
    stages = np.zeros(len(system.server.stages), records.STAGE)
    sources = [move.source for move in system.server.moves]
    starts = np.searchsorted(sources, range(len(stages) + 1))
    stages["queue"] = system.server.stages
    stages["first_move"], stages["last_move"] = starts[:-1], starts[1:] - 1
    stages["cumulative_chance"] = traffic.shares.cumsum()
    return stages


def routes_of(system: System) -> Records:
    rows = []
    for queue in system.queues:
        chances = accumulate(chance for _, chance in queue.route)
        for (target, _), chance in zip(queue.route, chances, strict=True):
            rows.append((chance, target, 0))
    return np.array(rows, records.BRANCH)


def tree_of_paths(queues: int, paths: list[list[int]], first_series: int) -> NDArray[np.int32]:
    """The tree that `Run.paths` holds. Equal paths share the series of the first of them."""
    nodes: dict[tuple[int, ...], int] = {(): 1}
    for path in paths:
        for length in range(1, len(path) + 1):
            nodes.setdefault(tuple(path[:length]), len(nodes) + 1)
    tree = np.zeros((len(nodes) + 1, queues + 1), np.int32)
    tree[:, -1] = NONE
    for prefix, node in nodes.items():
        if prefix:
            tree[nodes[prefix[:-1]], prefix[-1]] = node
    for path in paths:
        tree[nodes[tuple(path)], -1] = first_series + paths.index(path)
    return tree


def series_of(
    question: Question, ticks: int, unit: float, counts: Mask, tails: Mask, lengths: Mask
) -> Records:
    """The masks say which series count customers, have tails and percentiles, and have chances.

    Moments of a time are summed in multiples of `unit`, so that high ones stay within floats.
    """
    series = np.zeros(len(counts), records.SERIES)
    series["ticks"] = np.where(counts, 1.0, float(ticks))
    series["factor"] = np.where(counts, 1.0, 1 / (ticks * unit))
    series["has_tail"] = tails & question.distributions
    series["histogram"] = _numbered(tails & bool(question.percentiles))
    series["lengths"] = _numbered(lengths & (question.lengths is not None))
    series["has_details"] = (
        series["has_tail"] | (series["lengths"] != NONE) | (question.moments > 2)
    )
    return series


def _numbered(mask: Mask) -> Integers:
    return np.where(mask, mask.cumsum() - 1, NONE)


@dataclass(frozen=True)
class Layout:
    """All that a worker needs to make a Run. `rules` and `moves` have a row for each regime."""

    question: Question
    seed: int
    rules: Records
    stages: Records
    moves: Records
    routes: Records
    paths: NDArray[np.int32]
    sizes: Floats
    size_windows: Floats
    times: tuple[Records, Floats]
    series: Records
    regimes: Integers
    skips_idle_time: bool = False
    observes_polls: bool = False
    observes_lengths: bool = False

    def arrays(self, replication: int, customers: int, pages: int) -> tuple[Run, Tally]:
        """Fresh arrays, with room for so many customers and so many pages of each histogram."""
        question, queues, series = self.question, self.rules.shape[1], self.series.copy()
        times, parameters = self.times
        # One step can add a few for each queue, and a length for each customer who joins.
        observations = OBSERVATIONS_IN_A_TURN + 4 * queues + len(self.sizes) + 16
        if self.observes_lengths:
            observations += customers
        run = Run(
            self.rules[0].copy(),
            self.stages,
            self.moves[0].copy(),
            self.routes,
            self.paths,
            self.sizes,
            self.size_windows,
            times,
            parameters.copy(),
            self.regimes,
            self.rules,
            self.moves,
            self.skips_idle_time,
            bool((self.rules["discipline"] == records.GLOBALLY_GATED).any()),
            self.observes_polls,
            self.observes_lengths,
            np.zeros(1, records.SERVER),
            np.zeros(queues, records.QUEUE),
            np.zeros(customers + 1, records.CUSTOMER),
            streams.seeded(self.seed, replication, queues),
            series,
            np.empty(observations, records.OBSERVATION),
        )
        histograms = series["histogram"].max() + 1
        return run, Tally(
            series,
            np.zeros((len(series), max(question.moments - 2, 0))),
            np.array(list(question.tail.values()), float),
            np.zeros((len(series), len(question.tail))),
            np.zeros((series["lengths"].max() + 1, (question.lengths or 0) + 2)),
            np.zeros((histograms + 1, OCTAVES), np.int32),
            np.zeros(
                (histograms * pages + 2, BINS if histograms <= MOST_FINE else COARSE_BINS),
                records.BIN,
            ),
        )
