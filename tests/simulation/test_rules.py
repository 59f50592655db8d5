"""Each rule against a witness that shares no code with the simulator."""

from itertools import product
from math import exp, factorial

import numpy as np
import pytest

import derive
from derive.reading.parser import distribution

EXPONENTIAL = "exponential(1)"


def simulated(*queues, moments=1, customers=300_000, **options):
    return derive.simulate(derive.system(queue=queues), moments, customers=customers, **options)


def agrees(value, error, truth):
    """Within four errors, and those are small enough to mean something."""
    return abs(value - truth) <= 4 * error + 1e-9 and error <= 0.03 * truth


def mean_agrees(measure, truth):
    return agrees(measure.mean, measure.moment_errors[0], truth)


def stationary(transitions):
    size = len(transitions)
    return np.linalg.solve(np.eye(size) - transitions.T + 1, np.ones(size))


@pytest.mark.parametrize(
    "text",
    [
        "gamma(1, 3)",
        "erlang(5, 1)",
        "uniform(0.5, 2)",
        "lognormal(1, 0.4)",
        "hyperexponential(1, 3)",
        "coxian([2, 1, 3], [0.4, 0.5])",
        "empirical([0.3, 1, 2.5, 1], weights=[5, 1, 2, 1])",
        "triangular(0, 0.5, 3)",
        "normal(0.5, 1)",
        "weibull(1, 2)",
        "pareto(mean=1, shape=9)",
        "pareto(0.5, 10, 1.2)",
        "0.5 + exponential(1) + empirical([0, 0.25])",
    ],
)
def test_every_distribution_has_its_moments(text):
    report = simulated({"arrival_rate": 1e-12, "service": text}, moments=3, customers=100_000)
    sojourn = report["1"].sojourn
    truths = distribution(text).moments(3)
    for value, error, truth in zip(sojourn.moments, sojourn.moment_errors, truths, strict=True):
        assert abs(value - truth) < 4 * error < 0.2 * truth


@pytest.mark.parametrize(
    ("load", "scheduling"), [(0.8, "FCFS"), (1, "PS"), (2.5, "LCFS"), (1.2, "ROS")]
)
def test_a_buffer_is_m_m_1_k(load, scheduling):
    queue = {"arrival_rate": load, "service": EXPONENTIAL, "buffer": 5, "scheduling": scheduling}
    options = {"lengths": 6, "tail": [2, 5], "percentiles": [70], "measures": "number"}
    found = simulated(queue | {"discipline": "exhaustive"}, **options)["1"]
    chances = load ** np.arange(6) / sum(load ** np.arange(6))
    assert agrees(found.loss, found.loss_error, chances[-1])
    assert mean_agrees(found.number, chances @ np.arange(6))
    assert found.number.probabilities == pytest.approx([*chances, 0], abs=0.006)
    assert agrees(found.number.tail[2], found.number.tail_errors[2], chances[3:].sum())
    assert found.number.tail[5] == 0
    assert found.number.percentiles[70] == chances.cumsum().searchsorted(0.7)


def test_one_who_comes_as_another_leaves_gets_the_place():
    queue = {"interarrival": 0.3, "offset": 0, "service": 0.3, "buffer": 1}
    assert simulated(queue)["1"].loss < 1e-3
    assert simulated(queue | {"service": 0.4})["1"].loss == pytest.approx(0.5, abs=1e-4)


def test_a_batch_is_lost_as_far_as_it_does_not_fit():
    found = simulated({"interarrival": 10, "batch": 5, "service": 1, "buffer": 3})["1"]
    assert (found.loss, found.wait.mean) == pytest.approx((0.4, 1), abs=2e-3)


@pytest.mark.parametrize(
    ("batch", "mean", "square"),
    [(3, 3, 9), ("geometric(mean=4)", 4, 28), ("empirical([1, 3])", 2, 5)],
)
def test_batches_are_the_batch_m_g_1_queue(batch, mean, square):
    load = 0.6
    queue = {"arrival_rate": load / mean, "batch": batch, "service": "uniform(0, 2)"}
    truth = (load * 4 / 3 + square / mean - 1) / (2 * (1 - load))
    assert mean_agrees(simulated(queue)["1"].wait, truth)


@pytest.mark.parametrize("scheduling", ["FCFS", "LCFS", "ROS"])
def test_decrementing_obeys_the_pseudo_conservation_law(scheduling):
    n, lam, b2, r = 3, 0.2, 2, 1.5
    queue = {"count": n, "arrival_rate": lam, "service": EXPONENTIAL, "switchover": r / n}
    rho = n * lam
    # Σρ(1 − λr(1 − ρ_i)/(1 − ρ))·W, for constant switchovers, with b = 1 and ρ_i = λ:
    law = rho * n * lam * b2 / (2 * (1 - rho)) + rho * r / 2
    law += r / (2 * (1 - rho)) * (rho**2 - n * lam**2 - n * lam**3 * b2)
    truth = law / (rho * (1 - lam * r * (1 - lam) / (1 - rho)))
    found = simulated(queue | {"discipline": "decrementing", "scheduling": scheduling})
    assert mean_agrees(found["1"].wait, truth)


def poisson(mean, size):
    return np.array([exp(-mean) * mean**n / factorial(n) for n in range(size)])


def chain_at_polls(rate, visit, switchover, size=60):
    """Of one gated queue with constant times. `visit(n)` is the number served, and their time."""
    transitions = np.zeros((size, size))
    for found in range(size):
        served, time = visit(found)
        left = found - served
        transitions[found, left:] = poisson(rate * (time + switchover), size - left)
    return stationary(transitions / transitions.sum(axis=1, keepdims=True))


@pytest.mark.parametrize(
    ("rule", "most"),
    [
        ("gated(k=3)", 3),
        ("gated(time=0.3)", 3),
        ("gated(time=0.31)", 4),
        ("gated(window=0.3)", 3),
        ("gated(window=0.39)", 3),
        ("gated(k=2, time=5)", 2),
    ],
)
@pytest.mark.parametrize("scheduling", ["FCFS", "LCFS"])
def test_a_bounded_gated_visit_is_a_markov_chain(rule, most, scheduling):
    chances = chain_at_polls(3, lambda n: (min(n, most), 0.1 * min(n, most)), 0.3)
    queue = {"arrival_rate": 3, "service": 0.1, "switchover": 0.3, "discipline": rule}
    found = simulated(queue | {"scheduling": scheduling}, customers=150_000)["1"]
    assert mean_agrees(found.at_poll, chances @ np.arange(60))


@pytest.mark.parametrize("rule", ["exhaustive(time=0.3)", "exhaustive(window=0.3)"])
@pytest.mark.parametrize("scheduling", ["FCFS", "SJF"])
def test_with_constant_services_a_limit_on_time_is_one_on_the_count(rule, scheduling):
    queue = {"count": 2, "arrival_rate": 2, "service": 0.1, "switchover": "exponential(0.2)"}
    one = simulated(queue | {"discipline": rule, "scheduling": scheduling}, customers=10**5)
    other = simulated(queue | {"discipline": "limited(k=3)"}, customers=10**5)
    assert one["1"].wait.mean == pytest.approx(other["1"].wait.mean, rel=5e-3)


@pytest.mark.parametrize("rule", ["gated", "exhaustive"])
@pytest.mark.parametrize("scheduling", ["FCFS", "PS", "SJF"])
def test_wide_bounds_leave_the_plain_rule(rule, scheduling):
    queue = {"count": 2, "arrival_rate": 0.3, "service": "uniform(0, 2)", "switchover": 1}
    queue["scheduling"] = scheduling
    plain = derive.solve(derive.system(queue=[queue], discipline=rule), 1, method="exact")
    for bound in ("k=500", "time=500", "window=500"):
        found = simulated(
            queue | {"discipline": f"{rule}({bound})", "buffer": 999}, customers=10**5
        )
        assert mean_agrees(found["1"].wait, plain["1"].wait.mean)


def test_a_window_ends_at_the_first_service_that_does_not_fit():
    # Jobs of 1 or 2 in a window of 2, from an endless line. A visit that starts with a 1 serves two
    # or, leaving a 2 for the next, one. So it starts with a 1 with p = (1 − p/2)/2, which is 2/5.
    queue = {"arrival_rate": 3, "service": "empirical([1, 2])", "switchover": 1, "buffer": 50}
    found = simulated(queue | {"discipline": "exhaustive(window=2)"}, customers=10**5)["1"]
    assert mean_agrees(found.cycle_time, 1 + 2 - 1 / 5)
    assert agrees(found.loss, found.loss_error, 1 - (1 + 1 / 5) / (3 * 2.8))


def test_a_time_limit_lets_the_last_service_finish():
    queue = {"arrival_rate": 3, "service": EXPONENTIAL, "switchover": 1, "buffer": 99}
    found = simulated(queue | {"discipline": "exhaustive(time=4)"}, customers=10**5)["1"]
    assert mean_agrees(found.cycle_time, 1 + 4 + 1)


def test_fixed_visits_of_one_service_are_time_division():
    queue = {"count": 4, "arrival_rate": 0.15, "service": 1, "discipline": "fixed(window=1)"}
    found = simulated(queue, moments=2)["1"]
    assert found.cycle_time.moments == pytest.approx([4, 16])
    assert mean_agrees(found.wait, 4 / (2 * (1 - 0.15 * 4)))


@pytest.mark.parametrize("scheduling", ["FCFS", "PS"])
def test_a_fixed_visit_serves_those_who_come_while_it_idles(scheduling):
    # A lone customer waits if it comes in the last 1 of a green of 5, or in the red of 3.
    queue = {"arrival_rate": 1e-3, "service": 1, "switchover": 3, "discipline": "fixed(window=5)"}
    found = simulated(queue | {"scheduling": scheduling}, customers=10_000)["1"]
    assert mean_agrees(found.wait, 4 / 8 * 4 / 2)


def test_setups_are_a_markov_chain():
    # Two exhaustive queues with room for two and no switchover; all times are exponential.
    rates, setups = (0.5, 0.3), (2.0, 0.7)
    states = list(product(range(3), range(3), range(2), ("serving", "setting up")))
    generator = np.zeros((len(states),) * 2)

    def settled(lengths, at, phase):
        if phase == "serving" and not lengths[at] and lengths[1 - at]:
            at, phase = 1 - at, "setting up"
        return states.index((*lengths, at, phase))

    for row, (*lengths, at, phase) in zip(generator, states, strict=True):
        for q in range(2):
            more = [min(n + (i == q), 2) for i, n in enumerate(lengths)]
            row[settled(more, at, phase)] += rates[q]
        if phase == "setting up":
            row[settled(lengths, at, "serving")] += 1 / setups[at]
        elif lengths[at]:
            row[settled([n - (i == at) for i, n in enumerate(lengths)], at, phase)] += 1
    chances = stationary((generator + np.diag(9 - generator.sum(axis=1))) / 9)
    common = {"service": EXPONENTIAL, "buffer": 2, "discipline": "exhaustive"}
    report = simulated(
        *(
            common | {"arrival_rate": rate, "setup": f"exponential({setup})"}
            for rate, setup in zip(rates, setups, strict=True)
        )
    )
    for q, found in enumerate(report.queues):
        lengths = np.array([state[q] for state in states])
        assert mean_agrees(found.number, chances @ lengths)
        assert agrees(found.loss, found.loss_error, chances @ (lengths == 2))


def test_the_gate_and_the_clock_start_after_the_setup():
    # Every 5 a customer comes. The other queue is never empty, and a visit to it takes 3. A setup
    # of 5 and two services of 1 make a cycle of 10, if both are behind the gate and fit the window.
    machine = {"interarrival": 5, "offset": 0, "service": 1, "setup": 5}
    other = {"arrival_rate": 5, "service": 3, "buffer": 9, "discipline": "limited(k=1)"}
    found = simulated(machine | {"discipline": "gated(window=3)"}, other, customers=10_000)["1"]
    assert (found.cycle_time.mean, found.at_poll.mean) == pytest.approx((10, 1))


def test_a_routed_customer_is_lost_at_a_full_buffer():
    # Each visit to A sends on three at once, and B has room for two.
    first = {"interarrival": 10, "batch": 3, "service": 1, "route": {"B": 1}, "switchover": 0.1}
    report = simulated(first, {"name": "B", "service": 1, "buffer": 2}, customers=50_000)
    assert (report["1"].loss, report["B"].loss) == pytest.approx((0, 1 / 3), abs=1e-3)


def test_periodic_streams_are_averaged_over_their_offsets():
    # A job waits only if the other stream's came less than 1 before it: 1/10 of the time, for 1/2.
    queues = [{"interarrival": 10, "service": 1}] * 2
    wait = simulated(*queues, customers=2_000_000)["1"].wait
    assert abs(wait.mean - 0.05) < 3 * wait.moment_errors[0] < 0.015
    fixed = simulated(queues[0] | {"offset": 0.3}, queues[1] | {"offset": 1}, customers=20_000)
    assert [queue.wait.mean for queue in fixed.queues] == pytest.approx([0, 0.3], abs=1e-12)


def test_decimal_times_are_right_at_their_jumps():
    chances = chain_at_polls(2, lambda n: (n, 0.1 * n), 0.1)
    queue = {"arrival_rate": 2, "service": 0.1, "switchover": 0.1}
    cycle = simulated(queue, tail=[0.1, 0.3], percentiles=[50, 99])["1"].cycle_time
    assert agrees(cycle.tail[0.1], cycle.tail_errors[0.1], chances[1:].sum())
    assert agrees(cycle.tail[0.3], cycle.tail_errors[0.3], chances[3:].sum())
    assert chances.cumsum().searchsorted([0.5, 0.99]).tolist() == [0, 2]
    assert (cycle.percentiles, cycle.percentile_errors) == ({50: 0.1, 99: 0.3}, {50: 0, 99: 0})


def test_under_a_window_a_long_job_waits_longer():
    """Alone, in visits of 4 that are 1 apart: a job of 1 waits 0.4, and one of 4 half a cycle."""
    queue = {"arrival_rate": 1e-3, "service": "empirical([1, 4])", "switchover": 1}
    report = simulated(queue | {"discipline": "fixed(window=4)"}, customers=20_000, sizes=[1, 4, 9])
    sojourns = [measure.mean for measure in report["1"].sojourn_given_size.values()]
    assert sojourns[:2] == pytest.approx([1.4, 6.5], abs=0.06)
    assert sojourns[2] is None


def test_a_queue_that_the_server_never_reaches_has_no_figures():
    shared = {"discipline": "exhaustive", "switchover": 1}
    endless = shared | {"interarrival": 1, "service": 2, "buffer": 5}
    report = simulated(endless, shared | {"arrival_rate": 0.01, "service": 1})
    assert (report["2"].wait.mean, report["2"].mean_number, report.network_sojourn) == (None,) * 3
    assert any("'2'" in note and "edge of stability" in note for note in report.notes)
