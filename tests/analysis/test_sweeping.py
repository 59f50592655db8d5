from math import exp

import pytest

import derive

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
    assert "limited(1): unstable from load 0.5." in report.notes
