"""Routes and batches in the walk, beside the moment equations, the simulator and textbooks."""

import os
from dataclasses import replace
from math import factorial
from random import Random

import numpy as np
import pytest

import derive
from derive.model.distributions import Discrete
from derive.model.question import Question
from derive.model.regimes import Regimes
from derive.model.traffic import Traffic
from derive.numeric.equations.higher import from_higher_moments
from derive.numeric.walk.cycles import Cycles, Target
from derive.numeric.walk.evaluation import TransformRequest, evaluate
from derive.numeric.walk.moments import by_walking
from derive.numeric.walk.steady import SteadyState

MODELS = int(os.environ.get("DERIVE_MODELS", 8))


@pytest.fixture(autouse=True)
def _quiet():
    with np.errstate(all="ignore"):
        yield


def build(server=None, **columns):
    rows = zip(*columns.values(), strict=True)
    return derive.system(queue=[dict(zip(columns, x, strict=True)) for x in rows], server=server)


def walked(system, moments):
    steady, every = SteadyState(system, Traffic.of(system)), list(range(len(system.queues)))
    return by_walking(steady, every, Question.of(system, moments), moments + 1)


def values(system, queue, measure, points):
    request = TransformRequest(queue, measure, np.array(points, complex))
    return evaluate(SteadyState(system, Traffic.of(system)), [request])[0]


ROUTES = build(
    arrival_rate=[0.1, 0.05, 0],
    service=["exponential(1)", 0.5, "erlang(2, 1.5)"],
    switchover=[0.5, "exponential(1)", 0.5],
    discipline=["gated", "exhaustive", "gated"],
    route=[{"1": 0.2, "2": 0.5}, {"2": 0.25, "3": 0.5}, {"1": 0.2}],
)
BATCHES = build(
    arrival_rate=[0.15, 0.1],
    batch=["empirical([1, 3])", 2],
    service=["exponential(1)", 1],
    switchover=[1, "exponential(0.5)"],
    discipline=["gated", "exhaustive"],
)
TANDEM = build(
    arrival_rate=[0.2, 0, 0],
    service=[1, 1, 1],
    switchover=[0.5, 0, 0.5],
    discipline=["gated", "exhaustive", "gated"],
    route=[{"2": 1}, {"3": 1}, {}],
)


def random_model(seed):
    random = Random(seed)
    size = random.randint(1, 3)
    names = [str(k + 1) for k in range(size)]
    switching = random.random() < 0.7

    def column(*choices):
        return [random.choice(choices) for _ in names]

    def route():
        return {name: random.choice([0.1, 0.3]) for name in names if random.random() < 0.5}

    table = [*names, *random.choices(names, k=random.randint(1, 2))]
    system = build(
        {"table": random.sample(table, len(table))} if random.random() < 0.5 else None,
        arrival_rate=[1, *column(0, 0.02, 1, 1)[1:]],
        batch=column(1, 1, 2, "geometric(mean=2.5)", "empirical([1, 1, 7])"),
        service=column(1, 1, 0.03, "exponential(1)", "gamma(2, 3)", "empirical([0, 2])"),
        switchover=column(0.5, "gamma(1, 0.3)", "uniform(0, 3)") if switching else column(0),
        discipline=column("gated", "exhaustive"),
        route=[route() for _ in names],
    )
    return system.scaled(random.choice([0.001, 0.4, 0.7, 0.8]) / Traffic.of(system).load)


@pytest.mark.parametrize(
    ("system", "expected"),
    [
        (ROUTES, [2.797700028, 14.16192883, 0.6297994462]),
        (BATCHES, [4.492424242, 36.88714256, 0.5110301471]),
    ],
)
def test_values_from_a_separate_program(system, expected):
    ours = [*walked(system, 2)[0].wait, *values(system, 0, "wait", [-0.2])]
    assert ours == pytest.approx(expected, rel=1e-9)


@pytest.mark.parametrize("seed", ["tandem", *range(MODELS)])
def test_the_walk_agrees_with_the_equations_and_with_itself(seed):
    system = TANDEM if seed == "tandem" else random_model(seed)
    every, traffic = list(range(len(system.queues))), Traffic.of(system)
    theirs = from_higher_moments(system, traffic, every, Question.of(system, 3), 4)
    for index, ours in enumerate(walked(system, 3)):
        for name in ("wait", "sojourn", "cycle_time", "at_poll"):
            expected = getattr(theirs[index], name)[:3]
            assert getattr(ours, name)[: len(expected)] == pytest.approx(expected, rel=1e-9)

    # Values near 0 are the power series, and the mean number follows Little's law.
    wait, sojourn = ours.wait, ours.sojourn
    t = (-1 + 2j) * 1e-4 * wait[1] / wait[2]
    series = 1 + sum(m * t ** (k + 1) / factorial(k + 1) for k, m in enumerate(wait))
    assert values(system, index, "wait", [t]) == pytest.approx([series], abs=1e-11)
    near, nearer = values(system, index, "number", [1 - 2e-7, 1 - 1e-7]).real
    mean = (4 * (1 - nearer) - (1 - near)) / 2e-7
    assert mean == pytest.approx(traffic.joins[index] * sojourn[0], abs=2e-5)


def test_a_batch_of_one_and_an_empty_route_give_the_plain_result():
    queues = [replace(queue, route=()) for queue in ROUTES.queues]
    plain = replace(ROUTES, queues=tuple(queues))
    queues[0] = replace(queues[0], batch=Discrete((1.0,)), route=((2, 0.0),))
    queues[1] = replace(queues[1], batch=Discrete((1.0,)))
    general = replace(ROUTES, queues=tuple(queues))
    for index, (ours, theirs) in enumerate(zip(walked(general, 8), walked(plain, 8), strict=True)):
        assert ours.wait == pytest.approx(theirs.wait, rel=1e-11)
        for measure in ("sojourn", "number", "at_poll"):
            asked = index, measure, [-0.3 + 0.9j, -0.01]
            assert values(general, *asked) == pytest.approx(values(plain, *asked), abs=1e-12)


@pytest.mark.parametrize("discipline", ["gated", "exhaustive"])
def test_one_queue_with_geometric_batches_has_an_exponential_sojourn(discipline):
    queue = {"arrival_rate": 0.2, "batch": "geometric(mean=4)", "service": "exponential(1)"}
    system, t = derive.system(queue=[queue], discipline=discipline), np.array([-0.1 + 3j, 0.001])
    assert values(system, 0, "sojourn", t) == pytest.approx(1 / (1 - 20 * t), abs=1e-12)
    expected = [factorial(k) * 20**k for k in range(1, 13)]
    assert walked(system, 12)[0].sojourn == pytest.approx(expected, rel=1e-10)


@pytest.mark.slow_after(3)
@pytest.mark.parametrize(
    "system", [ROUTES, BATCHES, TANDEM, *map(random_model, [6, 10, *range(12, MODELS)])]
)
def test_distributions_are_those_of_the_simulator(system):
    system = system.scaled(max(0.4 / Traffic.of(system).load, 1))  # an idle server is slow to run
    asked = {"tail": [0.7, 4.3], "lengths": 3}
    exact = derive.solve(system, method="exact", **asked)
    run = derive.simulate(system, customers=300_000, seed=1, **asked)
    distances = []
    for ours, seen in zip(exact.queues, run.queues, strict=True):
        if not ours.load:
            continue
        for name in ("wait", "sojourn", "cycle_time"):
            known, measure = getattr(ours, name), getattr(seen, name)
            for x, tail in known.tail.items():
                error = (measure.tail_errors[x] or 0) + known.tail_errors[x] + 2e-5
                distances.append((tail - measure.tail[x]) / error)
        distances.append((ours.wait.moments[1] - seen.wait.moments[1]) / seen.wait.moment_errors[1])
        errors = np.array(seen.number.probability_errors, float) + 2e-5
        distances += list(
            np.subtract(ours.number.probabilities, seen.number.probabilities) / errors
        )
    assert np.abs(distances).max() < 4.5


@pytest.mark.parametrize("system", [ROUTES, BATCHES])
def test_cycles_settle_in_the_steady_state(system):
    full = replace(system, queues=tuple(replace(queue, initial=5) for queue in system.queues))
    cycles, steady = Cycles(Regimes.of(full, 60)), walked(system, 2)
    targets = [Target("cycle_time", 60), Target("at_poll", 60, 1), Target("visit", 1)]
    cycle, lengths, first_visit = cycles.moments(targets, 3)
    assert cycle == pytest.approx(steady[0].cycle_time, rel=1e-7)
    assert lengths == pytest.approx(steady[1].at_poll, rel=1e-7)
    assert first_visit == pytest.approx([5, 30, 210])


@pytest.mark.parametrize("system", [ROUTES, BATCHES])
def test_the_first_cycles_are_those_of_the_simulator(system):
    full = replace(system, queues=tuple(replace(queue, initial=2) for queue in system.queues))
    exact = derive.transient(full, 3, tail=[6.3], method="exact").cycles[-1]
    seen = derive.transient(full, 3, tail=[6.3], method="simulate", seed=1).cycles[-1]
    for ours, theirs in (
        (exact.cycle_time, seen.cycle_time),
        (exact.queues[1].visit_time, seen.queues[1].visit_time),
    ):
        assert (abs(np.subtract(ours.moments, theirs.moments)) / theirs.moment_errors < 4.5).all()
    error = abs(exact.cycle_time.tail[6.3] - seen.cycle_time.tail[6.3])
    assert error < 4.5 * seen.cycle_time.tail_errors[6.3]
