"""Tails with routes and batches, where constant times reduce them to the chain of one queue."""

from fractions import Fraction
from functools import partial

import numpy as np
import pytest

import derive
from tests.numeric.chains import Chain, Station

solve = partial(derive.solve, method="exact")


def assert_covered(measure, truth, most_error):
    for x, value in measure.tail.items():
        assert abs(value - truth(Fraction(str(x)))) <= measure.tail_errors[x] + 1e-12
        assert measure.tail_errors[x] < most_error
    for percent, value in measure.percentiles.items():
        margin = Fraction(measure.percentile_errors[percent]) + Fraction(1, 10**10)
        level = 1 - percent / 100
        assert truth(value - margin) > level - 1e-12
        assert truth(Fraction(value) + margin) < level + 1e-12


def tandem(second, rate, switchover, **more):
    queues = [
        {"arrival_rate": rate, "service": 1, "switchover": 0.5, "route": {"2": 1}, **more},
        {"arrival_rate": 0, "service": second, "switchover": switchover - 0.5},
    ]
    return derive.system(queue=queues, discipline="gated")


@pytest.mark.slow_after(1)
@pytest.mark.parametrize(
    ("second", "switchover", "most_error"),
    [("1", 3, 1e-8), ("0.25", 3, 1e-8), ("0.785398163", 3, 0.5), ("0.785398163", 60, 0.5)],
)
def test_a_tandem_is_one_queue_with_both_services(second, switchover, most_error):
    """The j-th of n waits at the second queue for the n − j behind it and the j − 1 ahead."""
    size = Fraction(second)
    rate, jump = 0.5 / float(1 + size), switchover + round(switchover / (1 + size)) * (1 + size)
    chain = Chain([Station(rate, [str(1 + size)], [str(switchover)], "gated")], 128)
    found = chain.polls[0][:, 0]

    def second_wait(x):
        late = [
            sum(n - j + Fraction(1, 2) + (j - 1) * size > x for j in range(1, n + 1))
            for n in range(100)
        ]
        return found[:100] @ late / (found @ chain.counts)

    points = [0.5, 1.5, 1.6, float(jump), float(jump + Fraction(1, 1000))]
    report = solve(tandem(second, rate, switchover), tail=points, percentiles=[30, 99])
    assert_covered(report["1"].cycle_time, partial(chain.tail, 0, "cycle_time"), most_error)
    assert_covered(report["2"].wait, second_wait, most_error)
    assert_covered(report["2"].sojourn, lambda x: second_wait(x - size), most_error)


@pytest.mark.slow_after(1)
@pytest.mark.parametrize(
    ("discipline", "switchover", "most_error"),
    [
        ("gated", "2.5", 1e-8),
        ("exhaustive", "2.5", 1e-8),
        ("exhaustive", "0", 1e-8),
        ("gated", "97.123456789", 1e-3),
    ],
)
def test_a_batch_of_three_is_one_long_service(discipline, switchover, most_error):
    chain = Chain([Station(0.1, ["3"], [switchover], discipline)], 72)

    def wait(x):
        return np.mean([chain.tail(0, "wait", x - ahead) for ahead in range(3)])

    queue = {"arrival_rate": 0.1, "batch": 3, "service": 1, "switchover": switchover}
    system = derive.system(queue=[queue], discipline=discipline)
    ours = solve(system, tail=[0, 1, 2, 5.5, 8.999, 140], percentiles=[10, 45, 99])["1"]
    assert_covered(ours.wait, wait, most_error)
    assert_covered(ours.sojourn, lambda x: wait(x - 1), most_error)
    if float(switchover):
        assert_covered(ours.cycle_time, partial(chain.tail, 0, "cycle_time"), 1e-8)


def test_the_queue_length_with_batches_agrees_with_its_chances():
    queue = {"arrival_rate": 0.1, "batch": "geometric(mean=3)", "service": 1, "route": {"1": 0.2}}
    system = derive.system(queue=[queue], switchover=2, discipline="gated")
    number = solve(system, tail=[0, 7], percentiles=[90], lengths=40, measures="number")["1"].number
    tails = 1 - np.cumsum(number.probabilities)
    assert [*number.tail.values()] == pytest.approx(tails[[0, 7]], abs=1e-8)
    assert number.percentiles[90] == np.argmax(tails <= 0.1)


def test_a_transient_with_routes():
    system = tandem(0.5, 0.4, 2, initial=5)
    chain = Chain([Station(0.4, ["1.5"], ["2"], "gated", initial=5)], 96)
    state = chain.start()
    report = derive.transient(system, 4, tail=[5, 9.5], percentiles=[99], method="exact")
    for cycle in report.cycles:
        assert cycle.load == pytest.approx(0.6)
        assert_covered(cycle.cycle_time, chain.cycle_from(0, state).tail, 1e-8)
        state = chain.tour(state)
