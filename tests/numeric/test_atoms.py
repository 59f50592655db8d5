"""Tails on a jump, where times with a few values meet times with a density."""

from functools import partial
from math import exp

import numpy as np
import pytest
from scipy import integrate, special, stats

import derive

solve = partial(derive.solve, method="exact")
transient = partial(derive.transient, method="exact")


def assert_tail(measure, x, expected, most_error=1e-3):
    assert abs(measure.tail[x] - expected) - 1e-10 <= measure.tail_errors[x] < most_error


def two_queues(service, table=None):
    queue = {"count": 2, "arrival_rate": 0.15, "service": service, "switchover": 1.5}
    words = {"server": {"table": table}} if table else {}
    return derive.system(queue=[queue], discipline="globally-gated", **words)


@pytest.mark.parametrize("service", ["exponential(1)", 1, "empirical([0, 1.25])"])
@pytest.mark.parametrize("table", [None, [1, 2, 1], [1, 2, 2, 1, 2]])
def test_the_first_atom_is_the_limit_from_the_right(service, table):
    """Just past the atom, the tail comes from the transform, not from an idle cycle's chance."""
    least = 1.5 if table else 3
    system = two_queues(service, table)
    for queue in solve(system, tail=[least, least + 1e-7], measures="cycle_time").queues:
        (on, past), errors = queue.cycle_time.tail.values(), queue.cycle_time.tail_errors.values()
        assert abs(on - past) - 1e-6 <= sum(errors) < 1e-3


def test_a_global_gate_shuts_at_the_start_of_the_cycle():
    """The second visit of cycle 2 serves those who came in cycle 1, which lasts 3."""
    cycle = transient(two_queues(2), 2, tail=[0, 3], queues="2").cycles[1]
    assert_tail(cycle.queues[0].visit_time, 0, 1 - exp(-0.45), 1e-8)
    assert_tail(cycle.cycle_time, 3, 1 - exp(-0.9), 1e-8)


def test_a_second_visit_behind_a_global_gate_serves_nobody():
    """Of queue 1's two cycles, that from its second poll is one switchover."""
    cycle = solve(two_queues("exponential(1)", [1, 2, 1]), tail=[1.5])["1"].cycle_time
    assert_tail(cycle, 1.5, 0.5, 1e-8)


def test_a_sampled_switchover_with_smooth_services():
    """A cycle is a visit and a switchover of 0 or 2. The visit follows another such switchover.

    After one of 2, it is the M/M/1 busy period of a Poisson number of customers.
    """
    rate = 0.15

    def density(x):
        n = np.arange(1, 20)
        given = n / x * rate ** (-n / 2) * special.iv(n, 2 * rate**0.5 * x) * exp(-(1 + rate) * x)
        return given @ stats.poisson(2 * rate).pmf(n)

    no_visit = (1 + exp(-2 * rate)) / 2
    short_visit = no_visit + integrate.quad(density, 0, 2)[0] / 2
    queue = {"arrival_rate": rate, "service": "exponential(1)", "discipline": "exhaustive"}
    system = derive.system(queue=[queue], switchover="empirical([0, 2])")
    cycle = solve(system, tail=[2 - 1e-9, 2], percentiles=[75])["1"].cycle_time
    assert_tail(cycle, 2 - 1e-9, 1 - short_visit / 2)
    assert_tail(cycle, 2, 1 - (short_visit + no_visit) / 2)
    assert (cycle.percentiles[75], cycle.percentile_errors[75]) == pytest.approx((2, 0), abs=1e-12)


def test_a_transient_with_constant_and_smooth_services():
    """The cycle is 0.3, three services of 0.1, and those of the second queue's arrivals in 0.4."""
    queues = [
        {"arrival_rate": 0, "service": 0.1, "initial": 3, "switchover": 0.1},
        {"arrival_rate": 1, "service": "gamma(0.5, 2)", "switchover": 0.2},
    ]
    system = derive.system(queue=queues, discipline="gated")
    cycle = transient(system, 1, tail=[0.6], percentiles=[50]).cycles[0].cycle_time
    assert_tail(cycle, 0.6, 1 - exp(-0.4), 0.02)
    assert cycle.percentiles[50] == 0.6


def test_a_routed_customer_who_waits_for_a_switchover_alone():
    """Customers are so rare that nearly all wait just 0.7, and then take 0.5 or 1."""
    queues = [
        {"arrival_rate": 1e-11, "service": "exponential(1)", "switchover": 0.7, "route": {"2": 1}},
        {"arrival_rate": 0, "service": "empirical([0.5, 1])", "switchover": "exponential(1)"},
    ]
    second = solve(derive.system(queue=queues), tail=[0.699999, 0.7, 1.2])["2"]
    assert_tail(second.wait, 0.699999, 1)
    assert_tail(second.wait, 0.7, 0)
    assert_tail(second.sojourn, 1.2, 0.5)


def test_the_second_of_a_batch_who_finds_the_server_idle():
    queues = [
        {"arrival_rate": 1e-11, "batch": 2, "service": 1.5},
        {"arrival_rate": 0.25, "service": "exponential(1)"},
    ]
    wait = solve(derive.system(queue=queues), tail=[1.5 - 1e-9, 1.5], queues="1")["1"].wait
    before, on = wait.tail.values()
    assert abs(before - on - 0.75 / 2) <= sum(wait.tail_errors.values()) < 2e-3


def test_atoms_are_found_where_a_visit_solves_an_equation():
    queues = [
        {"arrival_rate": 0.14, "service": "exponential(0.5)", "switchover": 1, "route": {"2": 0.3}},
        {"arrival_rate": 0.08, "service": 0.5, "switchover": 0.5, "batch": 2},
    ]
    system = derive.system(queue=queues, discipline="exhaustive", server={"table": [1, 2, 2]})
    second = solve(system, tail=[1, 1.000001, 1.5, 1.500001], queues="2")["2"]
    for measure in (second.wait, second.cycle_time):
        assert_tail(measure, 1, measure.tail[1.000001], 5e-3)
        assert_tail(measure, 1.5, measure.tail[1.500001], 5e-3)
