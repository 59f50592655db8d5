"""Random models with constant and nearly constant times, beside exact Markov chains.

Every value must lie within its reported error, and on a lattice that error must be under 1e-8.
DERIVE_MODELS=2000 makes the long run.
"""

import os
from collections import Counter
from fractions import Fraction
from functools import lru_cache, partial
from random import Random

import pytest

import derive
from tests.numeric.chains import TICK, Chain, SmoothChain, Station

MODELS = int(os.environ.get("DERIVE_MODELS", "20"))
KINDS = ("constant", "decimal", "empirical", "nearly constant", "smooth")
LATTICES = KINDS[:3]
ROOMS = (32, 48, 72, 108, 162, 243, 364, 546)
WITNESS = 3e-13
"""The accuracy of a chain."""


def draw_time(random, kind, size):
    """The values of a time, as decimals."""
    if kind == "constant":
        return [str(random.randint(1, size))]
    if kind == "decimal":
        return [f"{random.randint(2, 20 * size) / 20:.2f}"]
    if kind == "empirical":
        values = [f"{random.randint(0, 2 * size) * 0.5:.1f}" for _ in range(random.randint(0, 3))]
        return [*values, str(random.randint(1, size))]
    centre = random.choice([1, random.uniform(0.3, size)])
    spread = 10 ** random.uniform(-6, -1)
    return [
        f"{centre * (1 + spread * random.random()):.9f}" for _ in range(random.choice([1, 1, 2]))
    ]


def draw_stations(random, kind):
    count, load = random.choice([1, 2]), random.choice([0.01, 0.1, 0.3, 0.45, 0.6, 0.75])
    load = min(load, 0.5) if count == 2 else load
    load = min(load, 0.3) if count == 2 and kind == "nearly constant" else load
    stations = []
    for share in [1] if count == 1 else [first := random.uniform(0.1, 0.9), 1 - first]:
        service = draw_time(random, kind, 3)
        switchover = draw_time(random, kind, random.choice([1, 3, 16 // count**2]))
        is_exhaustive = load * share < 0.35 and random.random() < 0.4
        if kind == "nearly constant" and (is_exhaustive or count == 2 or load > 0.5):
            service = service[:1]  # or the chain has too many atoms
        rate = load * share * len(service) / sum(map(float, service))
        rule = "FCFS" if is_exhaustive else random.choice(["FCFS", "FCFS", "LCFS", "ROS"])
        discipline = "exhaustive" if is_exhaustive else "gated"
        initial = random.choice([0, 0, 3, 12])
        stations.append(Station(rate, (*service,), (*switchover,), discipline, rule, initial))
    return stations


def system_of(stations, **words):
    queues = [
        {
            "arrival_rate": station.rate,
            "service": f"empirical([{', '.join(station.service)}])",
            "switchover": f"empirical([{', '.join(station.switchover)}])",
            "discipline": station.discipline,
            "scheduling": station.scheduling,
            "initial": station.initial,
        }
        for station in stations
    ]
    return derive.system(queue=queues, **words)


def at_load(stations, factor):
    return [station._replace(rate=station.rate * factor) for station in stations]


@lru_cache(maxsize=4)
def chain_of(*stations):
    """With room enough."""
    for room in ROOMS:
        if (chain := Chain(stations, room)).lost < 3e-14:
            return chain
    raise AssertionError("the chain is too large")


def draw_points(random, jumps, mean):
    """On a jump, beside it, and anywhere."""
    jump = Fraction(random.choice(jumps))
    beside = random.choice([-1, 1]) * Fraction(10) ** random.randint(-9, -2)
    points = [jump, max(jump + beside, 0), mean * random.uniform(0, 3)]
    return [round(float(x), 9) for x in points]


def likely_jumps(random, atoms):
    return [int(tick) * TICK for tick in random.choices(atoms.ticks, atoms.chances**0.5, k=3)]


class Judge:
    """Compares figures with a true tail, which may come with an error of its own."""

    def __init__(self, is_lattice):
        self.is_lattice, self.checked, self.faults = is_lattice, Counter(), []

    def measure(self, where, measure, truth):
        for x, value in (measure.tail or {}).items():
            self.tail(where, x, value, measure.tail_errors[x], truth)
        for percent, value in (measure.percentiles or {}).items():
            self.percentile(where, percent, value, measure.percentile_errors[percent], truth)

    def tail(self, where, x, value, error, truth):
        expected, slack = with_slack(truth(Fraction(str(x))))
        is_right = value is not None and abs(value - expected) <= error + slack
        self.record(is_right, error, (where, "tail", x, value, error, expected))

    def percentile(self, where, percent, value, error, truth):
        """The tail is above the level before the error bar, and has reached it at its end."""
        level, is_right, ends = 1 - percent / 100, False, None
        if value is not None:
            margin = Fraction(error) + TICK
            ends = [with_slack(truth(Fraction(value) + side * margin)) for side in (-1, 1)]
            is_right = sum(ends[0]) > level and ends[1][0] - ends[1][1] <= level
        self.record(is_right, error, (where, "percentile", percent, value, error, ends))

    def record(self, is_right, error, case):
        self.checked[case[0][0]] += 1
        if not is_right or (self.is_lattice and error >= 1e-8):
            self.faults.append(("too vague" if is_right else "wrong", *case))


def with_slack(truth):
    return truth if isinstance(truth, tuple) else (truth, WITNESS)


def draw_percents(random):
    return [random.choice([round(random.uniform(1, 95), 2), random.choice([95, 99, 99.9])])]


def judge_solve(random, judge, stations):
    chain, q = chain_of(*stations), random.randrange(len(stations))
    cycle, names = chain.cycle(q), range(1, len(stations) + 1)
    words = {"server": {"table": [*names, *names]}} if random.random() < 0.2 else {}
    points = draw_points(random, likely_jumps(random, cycle), cycle.chances @ cycle.times)
    measures = [random.choice(["wait", "sojourn"]), "cycle_time"]
    report = derive.solve(
        system_of(stations, **words),
        measures=measures,
        tail=points,
        percentiles=draw_percents(random),
        queues=[str(q + 1)],
    )
    for name in measures:
        judge.measure(
            ("solve", name), getattr(report.queues[0], name), partial(chain.tail, q, name)
        )


def judge_transient(random, judge, stations):
    """Two cycles, of which the second may have other arrival rates."""
    factor, q = random.choice([1, 1, 0.2, 1.3]), random.randrange(len(stations))
    for room in ROOMS:
        first, second = Chain(stations, room), Chain(at_load(stations, factor), room)
        starts = [first.start(), first.tour(first.start())]
        middles = [first.stage(0, starts[0]), second.stage(0, starts[1])]
        if all(abs(state[-6:]).sum() < 3e-14 for state in [*starts, *middles]):
            break
    truths = [
        (chain.cycle_from(0, start), chain.visit_from(q, middle if q else start))
        for chain, start, middle in zip((first, second), starts, middles, strict=True)
    ]
    cycle = random.choice(truths)[0]
    report = derive.transient(
        system_of(stations, change=[{"from_cycle": 2, "arrival_factor": factor}]),
        2,
        tail=draw_points(random, likely_jumps(random, cycle), cycle.chances @ cycle.times),
        percentiles=draw_percents(random),
        queues=[str(q + 1)],
    )
    for ours, (cycle, visit) in zip(report.cycles, truths, strict=True):
        slack = WITNESS + abs(1 - cycle.chances.sum())
        for measure, atoms in ((ours.cycle_time, cycle), (ours.queues[0].visit_time, visit)):
            where = ("transient", ours.cycle)
            judge.measure(where, measure, lambda x, a=atoms, slack=slack: (a.tail(x), slack))


def judge_sweep(random, judge, stations):
    """The target is what the chain gives at a load between two of the curve's."""
    system, q = system_of(stations), random.randrange(len(stations))
    load, name = derive.solve(system, 1).load, random.choice(["wait", "cycle_time"])
    loads = [0.4 * load, 0.8 * load]

    def truth(at):
        return partial(chain_of(*at_load(stations, at / load)).tail, q, name)

    x = round(float(likely_jumps(random, chain_of(*at_load(stations, 0.6)).cycle(q))[0]), 9)
    target = float(truth(0.6 * load)(Fraction(str(x))))
    sweep = partial(derive.sweep, system, name, loads=loads, queues=[str(q + 1)])
    curve = sweep(percentile=95).curves[0]
    for at, value, error in zip(loads, curve.values, curve.errors, strict=True):
        judge.percentile(("sweep", name, at), 95, value, error, truth(at))
    curve = sweep(tail=x, target=target if 1e-6 < target < 0.999 else None).curves[0]
    for at, value, error in zip(loads, curve.values, curve.errors, strict=True):
        judge.tail(("sweep", name, at), x, value, error, truth(at))
    if curve.capacity is not None:
        is_right = abs(curve.capacity - 0.6 * load) <= curve.capacity_error + 1e-6
        judge.record(is_right, 0, (("capacity", name), x, curve, 0.6 * load))
    elif judge.is_lattice and 1e-6 < target < 0.999:
        judge.record(False, 0, (("capacity", name), x, curve, 0.6 * load))


def judge_smooth(random, judge):
    size, width = round(random.uniform(0.3, 3), 2), 10 ** random.uniform(-3, -0.5)
    smooth = random.choice(
        [
            ("gamma", size, random.choice([1e-5, 0.001, 0.001, 0.02, 0.1, 1])),
            ("uniform", size, round(size * (1 + width), 6)),
        ]
    )
    fixed = ("constant", round(random.uniform(0.3, random.choice([3, 20])), 2))
    service, switchover = smooth, fixed
    if random.random() < 0.35:
        service, switchover = ("constant", size), (smooth[0], *smooth[1:])
    mean = sum(service[1:]) / 2 if service[0] == "uniform" else service[1]
    rate = random.choice([0.05, 0.3, 0.6, 0.8]) / mean
    chain = next(
        chain
        for room in (128, 256, 512, 1024)
        if (chain := SmoothChain(rate, service, switchover, room)).lost < 1e-14
    )

    def text(time):
        return time[1] if time[0] == "constant" else f"{time[0]}({time[1]}, {time[2]})"

    queue = {"arrival_rate": rate, "service": text(service), "switchover": text(switchover)}
    system = derive.system(queue=[queue | {"discipline": "gated", "initial": 20}])
    counts = random.choices(chain.counts, chain.poll.clip(0) ** 0.5, k=2)
    jumps = [round(switchover[1] + n * mean, 6) for n in counts]
    asked = {
        "tail": draw_points(random, jumps, switchover[1] / (1 - rate * mean)),
        "percentiles": draw_percents(random),
    }
    ours = derive.solve(system, measures=["wait", "cycle_time"], **asked).queues[0]
    judge.measure(
        ("solve", "cycle_time", queue), ours.cycle_time, partial(chain.cycle_tail, chain.poll)
    )
    judge.measure(
        ("solve", "wait", queue), ours.wait, lambda x: chain.wait_tail(x) if x > 0 else 1.0
    )
    state = 1.0 * (chain.counts == 20)
    for cycle in derive.transient(system, 3, **asked).cycles:
        where = ("transient", cycle.cycle, queue)
        judge.measure(where, cycle.cycle_time, partial(chain.cycle_tail, state))
        state = state @ chain.matrix


def judged(seed):
    random, kind = Random(seed), KINDS[seed % len(KINDS)]
    judge = Judge(kind in LATTICES)
    if kind == "smooth":
        judge_smooth(random, judge)
        return judge
    stations = draw_stations(random, kind)
    judge_solve(random, judge, stations)
    judge_transient(random, judge, stations)
    if seed % 3 == 0:
        judge_sweep(random, judge, stations)
    return judge


@pytest.mark.slow_after(3)
@pytest.mark.parametrize("seed", range(MODELS))
def test_every_value_lies_within_its_error(seed):
    judge = judged(seed)
    assert judge.checked.total() >= 20
    assert judge.faults == []
