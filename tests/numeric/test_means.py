"""The second-moment equations, the conservation laws and the queue in isolation."""

import json

import numpy as np
import pytest
from scipy.optimize import brentq

import derive
from derive.model.traffic import Traffic
from derive.numeric.equations.isolated import isolated_wait
from derive.numeric.equations.means import Means
from derive.numeric.equations.paths import path_time
from derive.reading.parser import distribution

SERVERS = [{}, {"table": [1, 2, 1]}, {"transitions": [[0.3, 0.7], [1, 0]]}]


def means(system):
    return Means(system, Traffic.of(system))


def network(unit=1.0, switchover=1.0, **keys):
    first = {"arrival_rate": 0.1 / unit, "service": f"exponential({unit})", "route": {"2": 0.5}}
    second = {"service": 2 * unit, "route": {"1": 0.2, "2": 0.1}, "discipline": "exhaustive"}
    return derive.system(queue=[first, second], switchover=switchover, **keys)


@pytest.mark.parametrize("server", SERVERS)
@pytest.mark.parametrize("unit", [1e-99, 1e98])
@pytest.mark.parametrize("switchover", [0, 1])
def test_the_unit_of_time_changes_nothing(server, unit, switchover):
    plain = means(network(1, switchover, server=server))
    scaled = means(network(unit, switchover * unit, server=server))
    assert scaled.waits / unit == pytest.approx(plain.waits, rel=1e-12)
    assert scaled.at_polls() == pytest.approx(plain.at_polls(), rel=1e-12)


@pytest.mark.parametrize("server", SERVERS)
def test_switchovers_that_dwarf_the_services_give_the_fluid_limit(server):
    fluid, extreme = (
        means(network(1e-13, server=server)),
        means(network(1e-100, 1e100, server=server)),
    )
    assert extreme.waits / 1e100 == pytest.approx(fluid.waits, rel=1e-10)
    assert extreme.conservation()["law"] == pytest.approx(extreme.conservation()["weighted_wait"])
    if "transitions" not in server:
        assert path_time(extreme, [0, 1]) / 1e100 == pytest.approx(path_time(fluid, [0, 1]))


def test_a_moment_past_the_floats_is_null_and_spoils_no_other():
    report = derive.solve(network(1e-100, 1e100), 1, paths=["1,2"], polls=True, method="exact")
    plain = json.loads(json.dumps(report.to_dict(), allow_nan=False))
    assert plain["polls"][0]["factorial_moments"][0][0] is None
    assert 1e100 < report["1"].wait.mean < report.paths[0].mean < 1e101


@pytest.mark.parametrize("discipline", ["gated", "exhaustive"])
def test_batches_alone_are_the_batch_mg1_queue(discipline):
    queue = {"arrival_rate": 0.1, "service": "gamma(1.5, 2)", "batch": "empirical([1, 5])"}
    solved = means(derive.system(queue=[queue], switchover=0, discipline=discipline))
    rate, b, b2, mates = 0.3, 1.5, 6.75, 10 / 3
    wait = (rate * b2 + b * mates) / (2 * (1 - rate * b))
    assert (solved.waits[0], path_time(solved, [0])) == pytest.approx((wait, wait + b))


@pytest.mark.parametrize("server", SERVERS)
def test_batches_with_routes_conserve_work(server):
    sides = means(
        network(server=server, batch="empirical([1, 3])", arrival_rate=0.02)
    ).conservation()
    assert sides["weighted_wait"] == pytest.approx(sides["law"], rel=1e-12)


@pytest.mark.parametrize("phases", [2, 20, 50])
@pytest.mark.parametrize("gap", [1.01, 2, 5])
def test_erlang_arrivals_in_isolation_are_the_gm1_queue(phases, gap):
    root = brentq(lambda s: (1 + gap * (1 - s) / phases) ** -phases - s, 0, 0.999, xtol=1e-15)
    wait = isolated_wait(distribution(f"erlang({phases}, {gap})"), distribution("exponential(1)"))
    assert wait == pytest.approx(root / (1 - root), rel=1e-8)


def test_many_phases_with_a_constant_service_meet_spitzers_sum():
    """E[W] = Σ E[(n services − n gaps)⁺]/n."""
    from scipy.stats import gamma

    n = np.arange(1, 200)
    terms = n * gamma.cdf(n, 20 * n, scale=0.1) - 2 * n * gamma.cdf(n, 20 * n + 1, scale=0.1)
    queue = {"interarrival": "erlang(k=20, mean=2)", "service": 1, "switchover": 0}
    report = derive.solve(derive.system(queue=[queue]), 1, method="exact")
    assert report.method == "exact"
    assert report["1"].wait.mean == pytest.approx((terms / n).sum(), rel=1e-8)


def test_a_wait_that_is_lost_in_rounding_is_not_given_as_exact():
    assert isolated_wait(distribution("erlang(50, 10)"), distribution(1)) is None


@pytest.mark.parametrize("rate", [0.05, 0])
def test_the_paths_through_a_tandem_of_batches_add_up_by_littles_law(rate):
    def tandem(rate):
        queues = [{"arrival_rate": rate, "batch": "empirical([1, 4])", "route": {"2": 1}}, {}]
        return means(derive.system(queue=queues, service="erlang(2, 1)", switchover=0.5))

    assert path_time(tandem(rate), [0, 1]) == pytest.approx(tandem(rate or 1e-12).sojourns.sum())


@pytest.mark.parametrize("switchover", [0, 0.3, "exponential(0.4)"])
def test_decrementing_service_of_one_queue_is_a_queue_of_busy_periods(switchover):
    """After a visit that served, the queue is the M/G/1 queue whose service is a vacation."""
    queue = {"arrival_rate": 0.5, "service": "erlang(2, 1)", "switchover": switchover}
    system = derive.system(queue=[queue], discipline="decrementing")
    r, r2 = distribution(switchover).moments(2)
    vacations = r2 / (2 * r * (1 - 0.5 * r)) if r else 0
    assert derive.solve(system, 1, method="exact")["1"].wait.mean == pytest.approx(0.75 + vacations)


def test_decrementing_service_of_identical_queues_agrees_with_the_simulator():
    queue = {
        "count": 3,
        "arrival_rate": 0.15,
        "service": "gamma(1, 2)",
        "switchover": "uniform(0, 1)",
    }
    system = derive.system(queue=[queue], discipline="decrementing")
    simulated = derive.simulate(system, 1, customers=10**6)["1"].wait
    exact = derive.solve(system, 1, method="exact")["1"].wait.mean
    assert exact == pytest.approx(simulated.mean, abs=4 * simulated.moment_errors[0])
    assert simulated.moment_errors[0] < 0.015 * exact
