import os
import re
from math import exp, log

import numpy as np
import pytest
from scipy.optimize import brentq

import derive
from benchmarks.capacities import miss
from derive.analysis.criterion import _worst

SEEDS = int(os.environ.get("CAPACITY_SEEDS", 12))
SINGLE = derive.system(queue=[{"arrival_rate": 3, "service": "exponential(1)"}])


def test_capacity_of_mm1():
    report = derive.sweep(SINGLE, "sojourn", tail=10, target=0.01, loads=[0.25, 0.5])
    assert report.curves[0].values == pytest.approx([exp(-7.5), exp(-5)])
    assert report.curves[0].capacity == 0.539482
    assert derive.sweep(SINGLE, "number", target=199).curves[0].capacity == pytest.approx(
        0.995, abs=2e-6
    )


def test_a_target_that_no_load_meets():
    (curve,) = derive.sweep(SINGLE, "sojourn", target=0.5).curves
    assert (curve.capacity, curve.verdict[:7]) == (None, "no load")


def test_the_simulator_confirms_a_capacity(root):
    machine = derive.load(root / "examples/machine.toml")
    (curve,) = derive.sweep(machine, percentile=99, target=20, loads=[0.5, 0.7]).curves
    loaded = machine.scaled(curve.arrival_factor)
    assert derive.solve(loaded, 1).load == pytest.approx(curve.capacity)
    wait = derive.simulate(loaded, customers=4_000_000, percentiles=[99])["frames"].wait
    assert abs(wait.percentiles[99] - 20) < 3 * wait.percentile_errors[99] < 0.6


def test_rules_side_by_side():
    ring = derive.system(queue=[{"count": 3, "arrival_rate": 0.1, "service": 1, "switchover": 1}])
    report = derive.sweep(ring, disciplines=["exhaustive", "gated", "limited(k=1)"], target=9)
    exhaustive, gated, limited = report.curves
    assert limited.capacity < 0.5 < gated.capacity < exhaustive.capacity
    assert limited.values[-1] is None
    assert report.notes[-1].startswith("limited(1): unstable from load 0.5, where queue '1' ")


def test_a_target_below_the_error_gives_no_capacity():
    heavy = derive.system(queue=[{"arrival_rate": 0.4, "service": "lognormal(mean=2, scv=1)"}])
    (curve,) = derive.sweep(heavy, tail=10_000, target=1e-30, loads=[0.3, 0.6]).curves
    assert (curve.capacity, curve.verdict[:18]) == (None, "cannot be resolved")
    assert all(
        value <= error + 1e-21 for value, error in zip(curve.values, curve.errors, strict=True)
    )


@pytest.mark.parametrize("figure", [{"tail": 12, "target": 0.01}, {"percentile": 99, "target": 12}])
def test_the_capacity_error_covers_the_truth(figure):
    """In M/M/1 with unit services, P(T > x) = exp(−(1 − load)·x)."""
    (curve,) = derive.sweep(SINGLE, "sojourn", **figure).curves
    assert 0 <= 1 + log(0.01) / 12 - curve.capacity <= curve.capacity_error < 1e-5


def test_the_capacity_is_that_of_the_queue_that_fails_first():
    """The worst queue at the heavy end of the bracket is not the worst at its root."""
    queues = [
        {"arrival_rate": 0.001, "service": "exponential(4)", "discipline": "exhaustive"},
        {"arrival_rate": 0.5, "service": "exponential(0.2)", "discipline": "gated"},
        {"arrival_rate": 0.05, "service": "exponential(1)", "discipline": "gated"},
    ]
    system = derive.system(queue=queues, switchover=0.2)
    (curve,) = derive.sweep(system, "sojourn", target=5.5, loads=[0.1, 0.99]).curves
    worst = max(q.sojourn.mean for q in derive.solve(system.scaled(curve.arrival_factor)).queues)
    assert 5.5 - 1e-4 < worst <= 5.5


def test_a_refused_sweep_gives_the_real_reason():
    ring = derive.system(
        queue=[{"count": 3, "arrival_rate": 0.1, "service": 1, "switchover": 1}],
        discipline="limited(k=2)",
    )
    with pytest.raises(derive.InputError, match="no exact method gives the mean wait"):
        derive.sweep(ring, method="exact")


def test_the_error_of_a_simulated_capacity_covers_the_truth():
    """The mean wait of M/M/1 is 2 at a load of 2/3."""
    options = {"target": 2, "loads": [0.6, 0.7], "method": "simulate", "precision": 0.03}
    curves = [derive.sweep(SINGLE, seed=seed, **options).curves[0] for seed in range(SEEDS)]
    scores = np.array([(curve.capacity - 2 / 3) / curve.capacity_error for curve in curves])
    assert {curve.method for curve in curves} == {"simulated"}
    assert max(curve.capacity_error for curve in curves) < 0.03 * 2 / 3
    assert np.mean(abs(scores) < 2) >= 0.8
    assert 0.5 < scores.std() < 1.5


def test_times_and_shares_are_read_as_people_write_them():
    queue = {"arrival_rate": "3/ms", "service": "exponential(mean=100 us)"}
    system = derive.system(queue=[queue], unit="us")
    by_tail = derive.sweep(system, "sojourn", tail="1 ms", target="1%", loads=["50%"])
    by_percentile = derive.sweep(system, "sojourn", percentile="99%", target="1 ms", loads=[0.5])
    assert (by_tail.unit, by_tail.loads, by_percentile.target) == ("us", [0.5], 1000)
    assert by_tail.curves[0].capacity == by_percentile.curves[0].capacity == 0.539482


@pytest.mark.slow
def test_the_capacity_for_a_loss_that_light_loads_never_show():
    """M/M/1/K loses the share (1 − ρ)ρ^K/(1 − ρ^(K+1))."""
    system = derive.system(queue=[{"arrival_rate": 1, "service": "exponential(1)", "buffer": 40}])
    truth = brentq(lambda rho: (1 - rho) * rho**40 / (1 - rho**41) - 1e-3, 0.5, 0.99)
    options = {"loads": [0.2, 0.4, 1.5], "precision": 0.05, "max_seconds": 4}
    (curve,) = derive.sweep(system, "loss", target=1e-3, **options).curves
    assert curve.values[0] == curve.errors[0] > 0
    assert curve.values[2] == pytest.approx(1 / 3, abs=4 * curve.errors[2])
    assert abs(curve.capacity - truth) < 4 * curve.capacity_error < 0.1


def test_a_sweep_finds_the_edge_of_stability():
    """With a time limit no formula gives the edge. A visit serves 1 + 1.5 on average."""
    queue = {"arrival_rate": 0.1, "service": "exponential(1)", "switchover": 7.5}
    system = derive.system(queue=[queue], discipline="exhaustive(time=1.5)")
    report = derive.sweep(system, target=1e6, precision=0.1, max_seconds=4)
    assert 0.2 < report.curves[0].capacity < 2.5 / (2.5 + 7.5) + 0.01


def test_a_capacity_from_too_short_a_run_carries_its_warning():
    report = derive.sweep(SINGLE, target=300, loads=[0.5], method="simulate", max_seconds=0.01)
    is_warned = any("the capacity may be off by more than its error" in x for x in report.notes)
    assert is_warned == (report.curves[0].capacity is not None)
    assert is_warned or "cannot be resolved" in report.curves[0].verdict


def test_a_cycle_time_is_exact_only_where_the_system_is_surely_stable():
    """A full window holds 1.42 services of uniform(1, 3) on average, so the edge is at 0.740."""
    queue = {"arrival_rate": 0.2, "service": "uniform(1, 3)", "switchover": 1}
    system = derive.system(queue=[queue], discipline="exhaustive(window=4)")
    light, heavy = (derive.sweep(system, "cycle_time", loads=x) for x in ([0.5], [0.5, 0.78]))
    assert (light.curves[0].method, light.curves[0].values) == ("exact", [pytest.approx(2)])
    assert heavy.curves[0].values[1] is None
    assert "unstable" in " ".join(heavy.notes)


@pytest.mark.parametrize("seed", [1, 4])
def test_a_simulated_capacity_at_an_atom_of_the_wait(seed):
    """In M/M/1 a share 1 − ρ waits for no time, so 70% do up to a load of 0.3."""
    single = derive.system(queue=[{"arrival_rate": 0.5, "service": "exponential(mean=1)"}])
    asked = {"percentile": 70, "target": 0, "loads": [0.2, 0.4], "precision": "2%"}
    (curve,) = derive.sweep(single, method="simulate", seed=seed, **asked).curves
    assert abs(curve.capacity - 0.3) <= 3 * curve.capacity_error < 0.03


def test_a_simulated_percentile_has_the_capacity_of_its_tail():
    """Under PS a job of 1 beside one long job waits exactly 1, so the percentile stalls there."""
    queue = {"arrival_rate": 0.1, "service": "empirical([1, 10], weights=[9, 1])"}
    system = derive.system(queue=[queue], discipline="exhaustive", scheduling="PS", switchover=0.5)
    options = {"loads": [0.2, 0.4], "precision": "2%"}
    (curve,) = derive.sweep(system, percentile=75, target=1, **options).curves
    (other,) = derive.sweep(system, tail=1, target=0.25, seed=2, **options).curves
    assert 0 < curve.capacity_error < 0.01
    assert curve.capacity == pytest.approx(other.capacity, abs=4 * curve.capacity_error)


def lossy(buffer):
    return derive.system(queue={"load": 0.5, "service": "exponential(1)", "buffer": buffer})


@pytest.mark.parametrize("target", [1e-10, 1e-15])
def test_no_capacity_rests_on_an_event_that_no_run_saw(target):
    report = derive.sweep(lossy(30), "loss", target=target, loads=[0.3, 0.9], max_seconds=0.5)
    (curve,) = report.to_dict()["curves"]
    assert (curve["capacity"], curve["arrival_factor"]) == (None, None)
    assert 1e-9 < curve["least_resolved"] < 1e-3
    assert f"no run bounds the figure below {curve['least_resolved']:.3g}" in curve["verdict"]
    assert "no run bounds" in str(report)
    (axes,) = report.plot().axes
    assert "no capacity" in axes.get_legend().get_texts()[0].get_text()
    assert [line.get_linestyle() for line in axes.lines if target in line.get_ydata()] == ["--"]


def test_nor_does_that_of_a_far_percentile():
    options = {"percentile": 99.99999999, "target": 40, "method": "simulate", "max_seconds": 0.5}
    (curve,) = derive.sweep(SINGLE, loads=[0.3], **options).curves
    assert curve.capacity is None
    assert "the chance beyond the target" in curve.verdict


@pytest.mark.slow_after(2)
@pytest.mark.parametrize("seed", range(6))
@pytest.mark.parametrize("target", [1e-3, 1e-5])
def test_a_capacity_that_is_given_lies_within_four_errors(target, seed):
    missed = miss(target, seed, seconds=2)
    assert (missed is None and target < 1e-3) or missed < 4


@pytest.mark.slow_after(1)
@pytest.mark.parametrize("seed", [7, 6, 5])
def test_a_rare_queue_that_saw_nothing_does_not_meet_the_target(seed):
    queues = [{"name": "A", "arrival_rate": 0.5}, {"name": "B", "arrival_rate": 1e-5}]
    shared = {"service": "exponential(1)", "switchover": 0.1, "table": [*"A" * 12, "B"]}
    system, asked = derive.system(queue=queues, **shared), {"percentile": 99, "target": 20}
    truth = derive.sweep(system, **asked).curves[0].capacity
    (curve,) = derive.sweep(system, method="simulate", max_seconds=1, seed=seed, **asked).curves
    assert curve.capacity is None or abs(curve.capacity - truth) < 4 * curve.capacity_error
    assert all(float(x) <= truth for x in re.findall(r"met at load ([\d.]+)", curve.verdict))


def test_a_point_of_the_curve_beside_the_capacity_does_not_stall_the_search():
    (curve,) = derive.sweep(SINGLE, target=4.1, method="simulate").curves
    assert abs(curve.capacity - 4.1 / 5.1) < 4 * curve.capacity_error < 0.02


def test_a_computed_figure_is_not_surely_the_worst_beside_a_simulated_one():
    assert _worst([(0.76, None), (0.7, 0.08)]) == (0.76, 0.08)
    assert _worst([(0.76, None), (0.3, 0.08)]) == (0.76, None)


def test_each_point_keeps_its_method_and_a_search_has_one():
    """Smooth gaps seldom bring two customers into one vacation of 4, so the curve is flat."""
    queue = {"interarrival": "erlang(4, 3)", "service": 1, "switchover": 4}
    system = derive.system(queue=queue, discipline="exhaustive")
    run = derive.simulate(system.scaled(1.2), 1, customers=10**7)["1"].wait
    options = {"target": run.mean, "loads": [0.2, 0.5, 0.9], "max_seconds": 5}
    report = derive.sweep(system, **options)
    (curve,) = report.curves
    assert curve.methods == ["approximate", "approximate", "simulated"]
    assert [row["method"] for row in report.rows()] == curve.methods
    assert "approximate; simulated where ± stands" in str(report)
    assert curve.capacity_method == "simulated"
    assert abs(curve.capacity - 0.4) < 4 * curve.capacity_error + 0.01
    guess = derive.sweep(system, method="exact", **options)
    assert (guess.curves[0].capacity_method, guess.curves[0].capacity_error) == (
        "approximate",
        None,
    )
    assert any("so flat" in note for note in guess.notes)
