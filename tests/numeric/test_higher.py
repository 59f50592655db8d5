"""Any moment from the generating functions at polls, beside other methods and programs."""

from random import Random

import numpy as np
import pytest

import derive
from derive.model.question import MEASURES, Question
from derive.model.traffic import Traffic
from derive.numeric.equations.higher import from_higher_moments, most_moments
from derive.numeric.equations.means import Means

SERVICES = ["exponential(1)", 0.5, "erlang(2, 1.5)"]
RANDOM = {
    "transitions": [[0.2, 0.5, 0.3], [0.6, 0, 0.4], [0.5, 0.5, 0]],
    "switchovers": [
        [f"gamma({(k + j + 1) / 4}, {int(k > j)})" for j in range(3)] for k in range(3)
    ],
}


def solved(system, moments=2, sizes=()):
    question = Question.of(system, moments, (), (), (), (), sizes, None, MEASURES)
    every = list(range(len(system.queues)))
    return from_higher_moments(system, Traffic.of(system), every, question, moments + 1)


def build(server=None, **columns):
    columns = {"service": SERVICES, "discipline": ["gated", "exhaustive", "gated"]} | columns
    queues = [dict(zip(columns, row, strict=True)) for row in zip(*columns.values(), strict=False)]
    return derive.system(queue=queues, server=server)


@pytest.mark.parametrize(
    ("keys", "expected"),
    [
        (
            {
                "arrival_rate": [0.1, 0.05, 0],
                "switchover": [0.5, "exponential(1)", 0.5],
                "route": [{"1": 0.2, "2": 0.5}, {"2": 0.25, "3": 0.5}, {"1": 0.2}],
            },
            [2.797700028, 14.16192883],
        ),
        (
            {
                "arrival_rate": [0.15, 0.1],
                "batch": ["empirical([1, 3])", 2],
                "service": ["exponential(1)", 1],
                "switchover": [1, "exponential(0.5)"],
            },
            [4.492424242, 36.88714256],
        ),
        ({"arrival_rate": [0.2, 0.3, 0.1], "server": RANDOM}, [3.852942067, 26.99892777]),
    ],
)
def test_values_from_a_separate_program(keys, expected):
    assert solved(build(**keys))[0].wait == pytest.approx(expected, rel=1e-9)


@pytest.mark.parametrize("rule", ["FCFS", "LCFS", "ROS", "PS", "SJF"])
@pytest.mark.parametrize("switchover", [0, "gamma(0.7, 2)"])
def test_on_a_tour_it_gives_what_the_walk_does(rule, switchover):
    system = build(
        {"table": [1, 2, 1, 3]},
        arrival_rate=[0.4, 0.3, 0],
        switchover=[switchover] * 3,
        scheduling=[rule] * 3,
    )
    report = derive.solve(system, 4, sizes=[0.8], method="exact")
    for found, queue in zip(solved(system, 4, [0.8]), report.queues, strict=True):
        for name in ("wait", "sojourn", "cycle_time", "at_poll"):
            expected = [x for x in getattr(queue, name).moments if x is not None]
            assert getattr(found, name) == pytest.approx(expected, rel=1e-9)
        expected = [x for x in queue.sojourn_given_size[0.8].moments if x is not None]
        assert list(found.given_size.get(0.8, [])) == pytest.approx(expected, rel=1e-9)


@pytest.mark.parametrize("seed", range(8))
def test_awkward_networks_have_the_means_of_the_second_moment_equations(seed):
    """Very unequal rates and times, a server that is nearly stuck, and light or heavy loads."""
    random = Random(seed)
    rows = np.array([[10 ** random.uniform(-4, 0) for _ in range(3)] for _ in range(3)])
    system = build(
        {"transitions": (rows / rows.sum(axis=1, keepdims=True)).tolist()},
        arrival_rate=[10 ** random.uniform(-8, 0) for _ in range(3)],
        service=[f"gamma({10 ** random.uniform(-3, 3)}, {random.choice([0, 9])})" for _ in "123"],
        switchover=[seed % 4 and 10 ** random.uniform(-3, 3) for _ in range(3)],
        route=[{"2": 0.5}, {"1": 0.3, "2": 0.2}, {}],
        batch=["empirical([1, 40])", 1, 1],
    )
    system = system.scaled(random.choice([1e-9, 0.5, 0.99999]) / Traffic.of(system).load)
    means, answers = Means(system, Traffic.of(system)), solved(system)
    assert [found.wait[0] for found in answers] == pytest.approx(means.waits, rel=1e-7)
    assert [found.at_poll for found in answers] == pytest.approx(means.at_polls(), rel=1e-7, abs=0)


def test_a_route_that_is_hardly_taken_changes_no_moment():
    """The tagged customer then gives the waits, in place of the gate times."""
    plain = {"arrival_rate": [0.2, 0.3, 0.1], "server": RANDOM}
    routed = build(**plain, route=[{"1": 1e-14, "2": 1e-14, "3": 1e-14}] * 3)
    for ours, expected in zip(solved(routed, 4), solved(build(**plain), 4), strict=True):
        assert ours.wait + ours.cycle_time == pytest.approx(expected.wait + expected.cycle_time)


@pytest.mark.parametrize("unit", [1e-25, 1e25])
def test_the_unit_of_time_changes_nothing(unit):
    def waits(scale):
        system = build(
            {"transitions": [[0.5, 0.5], [1, 0]]},
            arrival_rate=[0.2 / scale, 0.3 / scale],
            service=[scale, f"exponential({scale})"],
            switchover=[scale] * 2,
        )
        return [m / scale**k for k, m in enumerate(solved(system, 10)[1].wait, start=1)]

    assert waits(unit) == pytest.approx(waits(1), rel=1e-10)


def test_past_the_limit_is_refused_at_once():
    ring = derive.system(queue=[{"count": 60, "arrival_rate": 0.01, "service": 1}])
    assert most_moments(ring) == 1
    with pytest.raises(derive.InputError, match="past the limit of 1"):
        solved(ring)
