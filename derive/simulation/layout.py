"""A System and a question as the flat arrays that the compiled loop works on."""

from math import log1p, sqrt
from typing import Any, NamedTuple

import numpy as np

from derive.model import distributions as known
from derive.model.distributions import Distribution
from derive.model.question import Question
from derive.model.system import SCHEDULING, System
from derive.model.traffic import Traffic

MOST_PRESENT = 2**22
"""Customers in the system at once. Memory that they never reach is never touched."""

CHUNK = 2**15
"""Observations between two reports to the statistics."""

NEVER, CHOICE, GAMMA, UNIFORM, LOGNORMAL, BRANCHES, COXIAN = range(7)
GATED, EXHAUSTIVE, GLOBAL = range(3)
FCFS, LCFS, ROS, PS, SJF = range(5)
WAIT, SOJOURN, CYCLE, FOUND = range(4)
"""Queue number k of the report has the series SERIES·k + these; sizes and then paths follow all."""
SERIES = 4

SIZE_WINDOW = 0.025
"""Jobs within this share of a given size stand for it."""

_QUEUE = np.dtype(
    [(name, np.int64) for name in ("rule", "order", "limit", "gaps", "service", "series")]
    + [
        (name, np.int64)
        for name in ("routes", "routes_end", "head", "tail", "waiting", "gate", "present")
    ]
    + [(name, np.float64) for name in ("next", "polled", "changed")]
)
_CUSTOMER = np.dtype(
    [(name, np.float64) for name in ("joined", "entered", "size")]
    + [(name, np.int64) for name in ("serial", "next", "trail")]
)
_SERVER = np.dtype(
    [(name, np.float64) for name in ("now", "virtual", "network")]
    + [(name, np.int64) for name in ("stage", "admitted", "quota", "free", "used", "serial")]
    + [(name, np.int64) for name in ("idle", "served", "left", "started")]
)


class Model(NamedTuple):
    """`times` holds (kind, first, last) into `parameters`. `ways` are running sums of chances."""

    times: Any
    parameters: Any
    stages: Any
    first_move: Any
    moves: Any
    move_ways: Any
    stage_ways: Any
    route_targets: Any
    route_ways: Any
    trails: Any
    sizes: Any
    switching: bool
    any_global: bool


class State(NamedTuple):
    """`keys` and `heap` order the customers whom this visit has admitted."""

    server: Any
    queues: Any
    customers: Any
    keys: Any
    heap: Any
    lengths: Any
    series: Any
    values: Any


def lay_out(system: System, traffic: Traffic, question: Question) -> tuple[Model, State]:
    times, parameters, numbers = [(NEVER, 0, 0)], list[float](), dict[int, int]()
    kept = []  # an id is unique only while its object lives

    def time(distribution: Distribution) -> int:
        if id(distribution) not in numbers:
            kind, values = _parameters(distribution)
            numbers[id(distribution)] = len(times)
            times.append((kind, len(parameters), len(parameters) + len(values)))
            parameters.extend(values)
            kept.append(distribution)
        return numbers[id(distribution)]

    queues, targets, ways = np.zeros(len(system.queues), _QUEUE), list[int](), list[float]()
    for row, queue in zip(queues, system.queues, strict=True):
        row["rule"] = {"gated": GATED, "globally-gated": GLOBAL}.get(queue.discipline, EXHAUSTIVE)
        row["order"], row["limit"] = SCHEDULING.index(queue.scheduling), queue.limit or 2**62
        row["service"], row["routes"] = time(queue.service), len(targets)
        if queue.arrival_rate:
            row["gaps"] = time(queue.interarrival or known.Gamma(1 / queue.arrival_rate, 1))
        targets += [target for target, _ in queue.route]
        ways += np.cumsum([float(chance) for _, chance in queue.route]).tolist()
        row["routes_end"] = len(targets)
    queues["series"] = -1
    queues["series"][question.queues] = np.arange(len(question.queues))

    moves = system.server.moves
    first = np.searchsorted([move.source for move in moves], range(len(traffic.shares) + 1))
    chances = np.split(np.array([move.chance for move in moves], float), first[1:-1])
    model = Model(
        np.array(times),
        np.array(parameters, float),
        np.array(system.server.stages),
        first,
        np.array([(move.target, time(move.switchover)) for move in moves]),
        np.concatenate([row.cumsum() for row in chances]),
        traffic.shares.cumsum(),
        np.array(targets, np.int64),
        np.array(ways, float),
        _trails(system, question),
        np.array(list(question.sizes.values()), float),
        system.switching,
        bool((queues["rule"] == GLOBAL).any()),
    )._replace(times=np.array(times), parameters=np.array(parameters, float))
    longest = 0 if question.lengths is None else question.lengths + 2
    room = CHUNK + 8 + len(question.sizes)
    return model, State(
        np.zeros(1, _SERVER),
        queues,
        np.zeros(MOST_PRESENT, _CUSTOMER),
        np.zeros(MOST_PRESENT),
        np.zeros(MOST_PRESENT, np.int64),
        np.zeros((len(question.queues), longest)),
        np.zeros(room, np.int64),
        np.zeros(room),
    )


def path_series(question: Question, path: list[int]) -> int:
    """Equal paths share a series."""
    return len(question.queues) * (SERIES + len(question.sizes)) + question.paths.index(path)


def _trails(system: System, question: Question) -> Any:
    """A tree of the paths: [node, queue] is the next node, and [node, −1] the series of a path.

    A customer starts at node 1, and is at node 0 once it has left every path.
    """
    nodes: dict[tuple[int, ...], int] = {(): 1}
    for path in question.paths:
        for length in range(1, len(path) + 1):
            nodes.setdefault(tuple(path[:length]), len(nodes) + 1)
    trails = np.zeros((len(nodes) + 1, len(system.queues) + 1), np.int32)
    for prefix, node in list(nodes.items())[1:]:
        trails[nodes[prefix[:-1]], prefix[-1]] = node
    for path in question.paths:
        trails[nodes[tuple(path)], -1] = path_series(question, path)
    return trails


def _parameters(time: Distribution) -> tuple[int, list[Any]]:
    match time:
        case known.Discrete(values):
            return CHOICE, list(values)
        case known.Gamma(mean, scv):
            return GAMMA, [1 / scv, mean * scv]
        case known.Uniform(low, high):
            return UNIFORM, [low, high - low]
        case known.Lognormal(mean, scv):
            return LOGNORMAL, [mean, sqrt(log1p(scv))]
        case known.Hyperexponential():
            return BRANCHES, [x for branch in time.branches for x in branch]
        case known.Coxian(rates, exits):
            return COXIAN, [x for phase in zip(rates, exits, strict=True) for x in phase]
    raise TypeError(f"{time} cannot be sampled")
