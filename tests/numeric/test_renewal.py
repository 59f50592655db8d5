"""The approximate mean wait with renewal arrivals, and the doubts about it."""

import numpy as np
import pytest
from scipy.optimize import brentq

import derive
from benchmarks.renewal import random_model
from derive.numeric.equations import renewal
from derive.results.notes import Caution


def ring(count, gaps, service=1, switchover=0.05, **keys):
    queue = {"count": count, "interarrival": gaps, "service": service, "switchover": switchover}
    return derive.system(queue=[queue | keys], discipline="gated")


def wait(system, method="exact"):
    return derive.solve(system, 1, method=method).queues[0].wait.mean


@pytest.mark.parametrize("scv", [0.1, 0.7, 6])
@pytest.mark.parametrize("load", [0.2, 0.6, 0.99])
def test_it_is_exact_for_gm1_with_vacations(scv, load):
    root = brentq(lambda s: (1 + scv * (1 - s) / load) ** (-1 / scv) - s, 0, 1 - 1e-9)
    system = ring(1, f"gamma({1 / load}, {scv})", "exponential(1)", 3, discipline="exhaustive")
    assert wait(system) == pytest.approx(root / (1 - root) + 1.5, rel=2e-4)


def test_exponential_gaps_are_poisson_arrivals():
    poisson = derive.system(queue=[{"count": 3, "arrival_rate": 0.1, "service": 1, "batch": 2}])
    system = ring(3, "coxian([0.1], [])", switchover=0, batch=2)
    assert wait(system) == pytest.approx(wait(poisson), rel=1e-9)
    assert renewal.approximate(system).doubts == {}


def test_it_rises_smoothly_to_the_heavy_traffic_limit():
    full = ring(2, "erlang(3, 2)")
    waits = np.array([wait(full.scaled(load)) for load in np.arange(1, 50) / 50])
    assert (np.diff(waits) > 0).all()
    assert abs(np.diff(np.log(waits[5:-8]), 2)).max() < 0.01
    heavy = full.scaled(0.9999)
    assert wait(heavy) == pytest.approx(renewal.Renewal(heavy).heavy_traffic_waits()[0], rel=1e-3)


def test_among_many_queues_a_stream_is_nearly_poisson():
    system = ring(120, "hyperexponential(mean=150, scv=8)", switchover=0.05)
    waits = renewal.approximate(system).waits
    simulated = derive.simulate(system, 1, customers=10**6).network_sojourn - 1
    assert waits == pytest.approx([waits[0]] * 120)
    assert waits[0] == pytest.approx(simulated, rel=0.04)
    assert renewal.Renewal(system).heavy_traffic_waits()[0] > 1.5 * simulated


def test_probing_a_few_queues_is_close_to_probing_all(monkeypatch):
    queues = [
        {"interarrival": f"gamma({20 + 3 * k}, {1 + k % 4})", "service": 0.5 + k % 3 / 2}
        for k in range(24)
    ]
    system = derive.system(queue=queues, switchover=0.1)
    every, _ = renewal.Renewal(system).waits()
    monkeypatch.setattr(renewal.Renewal, "_affordable", lambda _: 3)
    some, _ = renewal.Renewal(system).waits()
    assert 0 < abs(some / every - 1).max() < 0.03


@pytest.mark.parametrize("seed", range(5))
def test_a_wait_without_a_warning_is_within_a_tenth(seed):
    system = random_model(seed)
    approximation = renewal.approximate(system)
    for index, queue in enumerate(derive.simulate(system, 1, customers=300_000).queues):
        if index not in approximation.doubts:
            slack = 0.1 * queue.wait.mean + 2 * queue.wait.moment_errors[0]
            assert approximation.waits[index] == pytest.approx(queue.wait.mean, abs=slack)


def test_batches_on_a_renewal_stream_agree_with_the_simulator():
    system = ring(3, "erlang(2, 12)", "exponential(1)", 0.5, batch="geometric(mean=3)")
    simulated = derive.simulate(system, 1, customers=10**6)["1"].wait.mean
    assert wait(system) == pytest.approx(simulated, rel=0.04)


@pytest.mark.parametrize(
    "system",
    [ring(2, 4), ring(2, "erlang(10, 50)", switchover=0.01), ring(1, "hyperexponential(2, 40)")],
)
def test_where_it_is_in_doubt_exact_warns_and_auto_simulates(system):
    report = derive.solve(system, 1, method="exact")
    assert report.method == "approximate"
    assert any(isinstance(note, Caution) for note in report.notes)
    assert (report.queues[0].wait.mean or 0) >= 0
    assert derive.solve(system, 1, precision=0.05).queues[0].wait.method == "simulated"


def test_the_decomposition_adds_the_time_away_to_the_wait_in_isolation():
    system = ring(1, "erlang(2, 2)", "exponential(1)", 3, discipline="exhaustive")
    alone = (5**0.5 - 1) / 2
    found = derive.solve(system, 1, method="exact")["1"].decomposition
    assert found == pytest.approx({"isolated_wait": alone, "mean_wait": alone + 1.5})


@pytest.mark.parametrize("unit", [1e-90, 1e90])
def test_the_unit_of_time_changes_nothing(unit):
    scaled = ring(2, f"lognormal({4 * unit}, 3)", unit, unit)
    assert wait(scaled) / unit == pytest.approx(wait(ring(2, "lognormal(4, 3)", 1, 1)), rel=1e-7)


@pytest.mark.parametrize("gaps", ["3 + exponential(3)", "pareto(5, 2.5)", "empirical([3.3, 30.9])"])
def test_gaps_that_are_never_short_are_simulated(gaps):
    """No customer meets another, so each waits for the rest of one switchover of 2."""
    queue = {"interarrival": gaps, "service": 1, "switchover": 2, "discipline": "gated"}
    wait = derive.solve(derive.system(queue=[queue]), 1)["1"].wait
    assert wait.method == "simulated"
    assert wait.mean == pytest.approx(1, abs=0.01 + 4 * wait.moment_errors[0])


def test_a_doubt_at_a_queue_that_is_not_shown_reaches_the_network_sojourn():
    queues = [{"arrival_rate": 0.001}, {"interarrival": "empirical([0, 40], weights=[9, 1])"}]
    system = derive.system(queue=queues, discipline="exhaustive", service=1, switchover=1)
    report = derive.solve(system, 1, queues="1", method="exact")
    assert report.network_sojourn
    assert any("'2'" in note and "may be off" in note for note in report.notes)


def test_an_exhaustive_poll_finds_one_for_each_busy_period():
    """With short vacations that is λC(1 − σ), where GI/M/1 has the root σ."""
    system = ring(1, "coxian([1, 0.1], [0.7])", "exponential(3)", 0.02, discipline="exhaustive")
    root = brentq(lambda s: 3 / (4 - s) * (0.7 + 0.09 / (1.3 - s)) - s, 0, 1 - 1e-9)
    assert derive.solve(system, method="exact")["1"].at_poll.mean is None
    found = derive.solve(system, precision="3%")["1"].at_poll
    assert found.method == "simulated"
    assert found.mean == pytest.approx(0.02 * (1 - root), abs=4 * found.moment_errors[0])


@pytest.mark.slow_after(5)
@pytest.mark.parametrize("seed", range(30))
def test_a_length_at_a_poll_is_as_good_as_its_label(seed):
    system = random_model(seed)
    computed, run = (
        derive.solve(system, 1, method="exact"),
        derive.simulate(system, 1, customers=10**5),
    )
    for queue, other in zip(computed.queues, run.queues, strict=True):
        slack = 4 * other.at_poll.moment_errors[0]
        if queue.at_poll.mean is not None:
            slack += 0.1 * other.at_poll.mean * (queue.at_poll.method == "approximate")
            assert queue.at_poll.mean == pytest.approx(other.at_poll.mean, abs=slack)
        assert (queue.at_poll.method == "exact") == (queue.discipline == "gated")


def test_smooth_gaps_at_a_gate_beside_a_long_switchover():
    queues = [
        {"arrival_rate": 0.8, "service": 0.2},
        {"interarrival": "erlang(4, 18)", "service": 4},
    ]
    system = derive.system(queue=queues, switchover=3, discipline="gated")
    guess, truth = (derive.solve(system, 1, method=x) for x in ("exact", "auto"))
    assert guess["2"].wait.mean > 1.1 * truth["2"].wait.mean
    assert any("'2'" in note and "different cycles" in note for note in guess.notes)
    assert truth["2"].wait.method == "simulated"
