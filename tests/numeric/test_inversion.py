"""Tails and percentiles on and beside jumps, in closed form or from an exact chain."""

from fractions import Fraction
from functools import partial
from math import exp, factorial, log, pi

import numpy as np
import pytest
from scipy import stats

import derive
from derive.numeric import times
from derive.numeric.inversion import lockstep
from derive.numeric.inversion.lockstep import Need
from tests.numeric.chains import Chain, SmoothChain, Station

solve = partial(derive.solve, method="exact")
transient = partial(derive.transient, method="exact")


def single(rate, service, switchover=0, discipline="gated", **more):
    queue = {"arrival_rate": rate, "service": service, "switchover": switchover}
    return derive.system(queue=[queue | {"discipline": discipline} | more])


def assert_tail(measure, x, expected, most_error=1e-8):
    assert abs(measure.tail[x] - expected) <= measure.tail_errors[x] + 3e-13
    assert measure.tail_errors[x] < most_error


def assert_percentile(measure, percent, expected, most_error=1e-8):
    error = measure.percentile_errors[percent]
    assert abs(measure.percentiles[percent] - expected) <= error + 1e-13 * expected
    assert error < most_error


def test_a_long_constant_cycle_is_exact_on_its_jumps():
    chain = Chain([Station(0.4, ["2"], ["10"], "gated")], 243)
    cycle = solve(single(0.4, 2, 10), tail=[47.999, 48, 49], percentiles=[95])["1"].cycle_time
    for x in cycle.tail:
        assert_tail(cycle, x, chain.tail(0, "cycle_time", x))
    assert cycle.tail[48] == pytest.approx(0.4850301, abs=1e-7)
    assert (cycle.percentiles[95], cycle.percentile_errors[95]) == (76, 0)


def test_a_wait_is_exact_on_its_kinks():
    chain = Chain([Station(0.25, ["2"], ["40"], "gated")], 108)
    wait = solve(single(0.25, 2, 40), tail=[86, 86.001], percentiles=[99])["1"].wait
    for x in wait.tail:
        assert_tail(wait, x, chain.tail(0, "wait", x))
    assert chain.tail(0, "wait", wait.percentiles[99]) == pytest.approx(0.01, abs=1e-12)
    assert wait.percentile_errors[99] < 1e-8


def test_an_overloaded_transient_has_a_whole_percentile():
    cycle = transient(single(0.6, 2, 2, initial=20), 3, percentiles=[99]).cycles[2].cycle_time
    assert (cycle.percentiles[99], cycle.percentile_errors[99]) == (106, 0)


@pytest.mark.parametrize(("switchover", "total"), [(0.1, 0.3), ("1/3", 1), (0.7, 2.1)])
@pytest.mark.parametrize("service", [1, pi, "exponential(1)", "gamma(1, 100)"])
@pytest.mark.parametrize("tours", [1, 2])
def test_decimals_mean_what_they_say(switchover, total, service, tours):
    """Only the first queue has customers, so the least cycle is one whose poll finds nobody."""
    queues = [{"arrival_rate": rate} for rate in (0.1, 0, 0)]
    words = {"service": service, "switchover": switchover, "discipline": "gated"}
    system = derive.system(queue=queues, server={"table": [1, 2, 3] * tours}, **words)
    before = total * (1 - 1e-12)
    queue = solve(system, tail=[before, total], percentiles=[40], lengths=0, queues="1")["1"]
    assert queue.cycle_time.tail[before] == 1
    empty, error = queue.at_poll.probabilities[0], queue.at_poll.probability_errors[0]
    assert queue.cycle_time.tail[total] == pytest.approx(1 - empty, abs=error + 1e-10)
    assert_percentile(queue.cycle_time, 40, total)


@pytest.mark.parametrize("sizes", [(2, 2, 2.5, 2.75), (2, 2, 2.5, 2 + pi / 4)])
def test_a_sojourn_jumps_at_a_measured_service(sizes):
    """Only those who find the server idle leave within the least service."""
    system = single(0.2, f"empirical({list(sizes)})", discipline="exhaustive")
    idle = 1 - 0.2 * np.mean(sizes)
    sojourn = solve(system, tail=[1.999999, 2], percentiles=[10])["1"].sojourn
    assert sojourn.tail[1.999999] == 1
    assert_tail(sojourn, 2, 1 - idle / 2)
    assert_percentile(sojourn, 10, 2)


def test_a_spiky_switchover_has_no_atom():
    system = single(0.1, 1, "gamma(mean=2, scv=80)")
    chain = SmoothChain(0.1, ("constant", 1), ("gamma", 2, 80), 1024)
    cycle = solve(system, tail=[0, 1e-30, 0.5], percentiles=[30])["1"].cycle_time
    assert (cycle.tail[0], cycle.tail_errors[0]) == (1, 0)
    for x in (1e-30, 0.5):
        assert_tail(cycle, x, chain.cycle_tail(chain.poll, Fraction(x)), 1e-4)
    assert cycle.percentiles[30] < 1e-20
    level = chain.cycle_tail(chain.poll, Fraction(cycle.percentiles[30]))
    assert level == pytest.approx(0.7, abs=1e-6)


def test_a_lognormal_tail_is_lost_in_its_error():
    wait = solve(single(0.3, "lognormal(2, 1)"), tail=[1e4, 3e4], percentiles=[100 - 1e-13])[
        "1"
    ].wait
    for x, value in wait.tail.items():
        assert value <= wait.tail_errors[x] < 1e-8  # the truth is under 1e-20
    assert wait.percentiles == {100 - 1e-13: None}


def test_md1_is_exact_at_its_kinks_and_far_out():
    def erlang(x):
        terms = (
            (0.7 * (k - x)) ** k / factorial(k) * exp(0.7 * (x - k)) for k in range(int(x) + 1)
        )
        return 1 - 0.3 * sum(terms)

    wait = solve(single(0.7, 1), tail=[0.999, 1, 1.01, 2, 3, 80, 81])["1"].wait
    for x in (0.999, 1, 1.01, 2, 3):
        assert_tail(wait, x, erlang(x))
    decay = log(wait.tail[80] / wait.tail[81])
    assert 0.7 * (exp(decay) - 1) == pytest.approx(decay, rel=1e-8)
    assert wait.tail_errors[81] < 1e-9 * wait.tail[81]


@pytest.mark.parametrize("rule", ["PS", "SJF"])
def test_rules_by_size_are_exact_on_a_lattice(rule):
    """After a long switchover without arrivals, a rare customer has the visit to itself."""
    system = single(1e-12, "empirical([1, 2.5])", 4, scheduling=rule)
    sojourn = solve(system, tail=[1, 2.5, 5, 6])["1"].sojourn
    for x, value in sojourn.tail.items():
        expected = np.clip(1 - (x - np.array([1, 2.5])) / 4, 0, 1).mean()
        assert value == pytest.approx(expected, abs=1e-10)
        assert sojourn.tail_errors[x] < 1e-8


@pytest.mark.parametrize("step", [1, 1e-6])
def test_a_resonance_past_the_last_term_counts_as_error(step):
    """Thousands of services, with a switchover that spoils the lattice of a queue polled twice."""
    rate, switchover = 0.5 / step, 5000 * pi * step
    system = derive.system(
        queue=[{"arrival_rate": rate, "service": step, "switchover": switchover}],
        discipline="gated",
        server={"table": [1, 1]},
    )
    x = 2 * switchover + 0.3 * step
    ours = solve(system, tail=[x], measures="cycle_time")["1"].cycle_time
    exact = solve(single(rate, step, switchover), tail=[x], measures="cycle_time")["1"].cycle_time
    assert exact.tail_errors[x] < 1e-8
    assert 1e-5 < abs(ours.tail[x] - exact.tail[x]) < ours.tail_errors[x] < 0.05


def test_the_queue_length_has_tails_and_percentiles():
    system = single(0.8, "exponential(1)")
    asked = {"tail": [0, 2.5, 3, 150], "percentiles": [10, 50, 99.9999], "lengths": 1}
    number = solve(system, measures="number", **asked)["1"].number
    for x in asked["tail"]:
        expected = 0.8 ** (int(x) + 1)
        assert_tail(number, x, expected, 1e-8 * expected)
    assert number.percentiles == {p: stats.geom(0.2).ppf(p / 100) - 1 for p in (10, 50, 99.9999)}
    assert set(number.percentile_errors.values()) == {0}
    assert number.probabilities == pytest.approx([0.2, 0.16])


@pytest.mark.parametrize(
    ("values", "step"),
    [
        ([0.512, 4, 12], Fraction(4, 125)),
        ([1 / 3, 0.5], Fraction(1, 6)),
        ([0, 2.5e-9, 1e-9], Fraction(1, 2 * 10**9)),
        ([1, pi], None),
        ([0], None),
    ],
)
def test_the_common_step(values, step):
    assert times.common_step([derive.model.distributions.Discrete(tuple(values))]) == step


def test_searches_share_their_rounds():
    def search(name, rounds):
        total = 0
        for _ in range(rounds):
            (values,) = yield [Need(name, np.ones(2))]
            total += values.sum()
        return total

    def evaluate(needs):
        asked.append([need.name for need in needs])
        return [need.name * need.points for need in needs]

    asked = []
    searches = [search(1, 2), search(5, 0), search(3, 1), search(1, 1)]
    assert lockstep.run(lockstep.together(searches), evaluate) == [4, 0, 6, 2]
    assert asked == [[1, 3], [1]]


def test_a_level_that_is_a_value_of_the_tail_is_reached():
    system = single(0.1, 1, "empirical([1, 2.5, 4, 7])")
    cycle = transient(system, 1, percentiles=[25, 50, 50.0001]).cycles[0].cycle_time
    assert cycle.percentiles == {25: 1, 50: 2.5, 50.0001: 4}
    assert set(cycle.percentile_errors.values()) == {0}


@pytest.mark.parametrize(
    ("service", "survival"),
    [
        ("0.5 + exponential(mean=0.5)", stats.expon(0.5, 0.5).sf),
        ("empirical([0.5, 2], weights=[3, 1])", lambda x: 0.75 * (x < 0.5) + 0.25 * (x < 2)),
        ("triangular(0.5, 1, 2)", stats.triang(1 / 3, 0.5, 1.5).sf),
        ("pareto(mean=1, shape=2.5)", stats.pareto(2.5, scale=0.6).sf),
        ("pareto(0.5, 4, 1.5)", stats.truncpareto(1.5, 8, scale=0.5).sf),
        ("normal(1, 0.01)", stats.norm(1, 0.01).sf),
        ("weibull(mean=2, scv=5)", stats.weibull_min(0.5).sf),
    ],
)
def test_a_lone_customer_stays_for_its_service(service, survival):
    """Others come so rarely that they change a tail by under 1e-9."""
    asked = {"tail": [0, 0.4, 0.5, 0.6, 1, 1.005, 2, 30], "percentiles": [1, 60, 99]}
    sojourn = solve(single(1e-12, service), 1, measures="sojourn", **asked)["1"].sojourn
    for x, value in sojourn.tail.items():
        assert abs(value - survival(x)) - 1e-9 <= sojourn.tail_errors[x] < 5e-3
    for percent, x in sojourn.percentiles.items():
        margin = sojourn.percentile_errors[percent] + 1e-7 * x
        assert survival(x - margin) > 1 - percent / 100 >= survival(x + margin)
        assert margin < 0.01 * x


@pytest.mark.parametrize("service", [1, "exponential(1)"])
def test_a_level_that_the_first_atom_just_reaches(service):
    system = single(0.4, service, 2)
    percent = 100 * solve(system, lengths=0)["1"].at_poll.probabilities[0] - 0.01
    cycle = solve(system, percentiles=[percent], measures="cycle_time")["1"].cycle_time
    assert_percentile(cycle, percent, 2)
