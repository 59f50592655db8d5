"""Refusals and fallbacks follow from what the methods declare."""

from enum import Enum
from math import exp

import pytest

import derive
from derive import budgets
from derive.analysis import numeric_methods, plan
from derive.analysis.figures import Figure
from derive.analysis.methods import METHODS
from derive.model.system import System
from derive.results.notes import Caution
from derive.simulation import simulate

QUEUE = {"count": 2, "arrival_rate": 0.2, "service": "exponential(1)", "switchover": 0.5}
LIMITED = derive.system(queue=[QUEUE], discipline="limited(k=2)")


class Invented(Enum):
    BREAKDOWNS = "a server that breaks down"


@pytest.fixture
def breaking(monkeypatch):
    monkeypatch.setattr(System, "features", {Invented.BREAKDOWNS: "2"})
    return derive.system(queue=[QUEUE], discipline="gated")


@pytest.fixture
def no_simulation(monkeypatch):
    monkeypatch.setattr(simulate, "estimate", lambda *_: pytest.fail("a simulation was started"))


@pytest.mark.parametrize("method", METHODS, ids=lambda method: method.name)
def test_every_method_refuses_an_invented_feature(method, breaking):
    assert method.obstacles(breaking) == ["a server that breaks down (queue '2')"]
    assert method.share(breaking, {figure: {0} for figure in Figure}) == {}


@pytest.mark.parametrize("policy", plan.POLICIES)
def test_every_question_refuses_an_invented_feature(policy, breaking):
    for ask in (
        lambda: derive.solve(breaking, method=policy),
        lambda: derive.sweep(breaking, method=policy),
        lambda: derive.transient(breaking, 3, method=policy),
        lambda: derive.simulate(breaking),
        lambda: derive.formula(breaking),
    ):
        with pytest.raises(derive.InputError, match="a server that breaks down"):
            ask()


def test_the_methods_run_from_exact_to_simulated():
    kinds = [method.exactness for method in METHODS]
    assert kinds == sorted(kinds, key=plan.POLICIES["auto"].index)


def test_what_has_no_formula_is_simulated_to_the_precision():
    queue = derive.solve(LIMITED, precision="2%")["1"]
    witness = derive.simulate(LIMITED, customers=10**6, seed=5)["1"].wait.mean
    assert (queue.method, queue.wait.method) == ("simulated", "simulated")
    assert queue.wait.moment_errors[0] <= 0.02 * queue.wait.mean
    assert queue.wait.mean == pytest.approx(witness, abs=4 * queue.wait.moment_errors[0] + 0.01)
    assert queue.cycle_time.mean == pytest.approx(1 / 0.6, rel=1e-12)
    assert queue.cycle_time.moment_errors[0] is None


def test_exact_figures_stay_exact_beside_simulated_ones():
    queues = [QUEUE | {"count": 1}, QUEUE | {"count": 1, "scheduling": "ROS"}]
    system = derive.system(queue=queues, discipline="exhaustive")
    exact = derive.solve(system, tail=[3], method="exact")
    mixed = derive.solve(system, tail=[3], precision=0.05)
    assert mixed.method == "simulated"
    assert mixed["1"] == exact["1"]
    assert mixed["2"].cycle_time == exact["2"].cycle_time
    assert mixed["2"].wait.moments == exact["2"].wait.moments
    assert (mixed["2"].wait.method, mixed["2"].cycle_time.method) == ("simulated", "exact")
    assert 0 < mixed["2"].wait.tail_errors[3] <= 0.05 * mixed["2"].wait.tail[3]
    assert exact["2"].wait.tail == {3: None}
    assert "ROS at an exhaustive queue" in exact.notes[-1]
    assert mixed.notes == []


def test_a_second_moment_is_simulated_only_if_asked_for(request):
    system = derive.system(queue=[QUEUE], discipline="exhaustive", scheduling="PS")
    asked = derive.solve(system, 2, precision=0.1)["1"].wait
    assert asked.moment_errors[0] is None
    assert asked.moment_errors[1] > 0
    request.getfixturevalue("no_simulation")
    report = derive.solve(system)
    assert (report.method, report["1"].wait.moments) == ("exact", [asked.mean, None])
    assert "--moments" in report.notes[-1]


def test_exact_never_simulates(no_simulation):
    for ask in (derive.solve, derive.sweep):
        with pytest.raises(derive.InputError, match=r"no exact method gives the mean wait.*auto"):
            ask(LIMITED, method="exact")


def test_simulate_simulates_what_has_a_formula():
    system = derive.system(queue=[QUEUE], discipline="gated")
    wait = derive.solve(system, method="simulate", precision=0.02)["1"].wait
    assert wait.mean == pytest.approx(
        derive.solve(system)["1"].wait.mean, abs=4 * wait.moment_errors[0]
    )
    assert wait.method == "simulated"


@pytest.mark.parametrize("discipline", ["gated", "globally-gated"])
def test_the_network_sojourn_does_not_depend_on_the_queues_shown(discipline, monkeypatch):
    queues = [QUEUE | {"count": 1, "arrival_rate": rate} for rate in (0.3, 0.1, 0.05)]
    system = derive.system(queue=queues, discipline=discipline, server={"table": [1, 2, 1, 3]})
    whole = derive.solve(system).network_sojourn
    assert derive.solve(system, queues="2").network_sojourn == pytest.approx(whole, rel=1e-12)
    monkeypatch.setattr(budgets, "MOST_UNASKED", 1)
    report = derive.solve(system, queues="2")
    assert report.network_sojourn is None
    assert "--queue leaves out 2" in report.notes[-1]


def test_a_moment_that_a_pareto_lacks():
    def system(shape):
        return derive.system(queue=[{"arrival_rate": 0.5, "service": f"pareto(1, {shape})"}])

    report = derive.solve(system(2.5))
    assert report["1"].wait.moments == [pytest.approx(0.9), None]  # Pollaczek and Khinchine
    assert "Moment 2 of the wait is infinite" in " ".join(report.notes)
    with pytest.raises(derive.InputError, match=r"moment 2 .* infinite: the service of queue '1'"):
        derive.solve(system(2.5), 2)
    with pytest.raises(derive.InputError, match=r"mean wait is infinite: .* shape 1.5"):
        derive.solve(system(1.5))


def test_a_rough_inversion_comes_with_a_warning(monkeypatch):
    system = derive.system(queue=[QUEUE], discipline="gated")
    assert derive.solve(system, tail=[1], percentiles=[99]).notes == []
    monkeypatch.setattr(numeric_methods, "ROUGH_ERROR", 1e-20)
    for options in ({"tail": [1]}, {"percentiles": [99]}):
        (note,) = derive.solve(system, **options).notes
        assert isinstance(note, Caution)
        assert "--method simulate" in note


def test_a_wait_is_called_infinite_only_where_it_is():
    heavy = {"arrival_rate": 0.2, "service": "pareto(mean=1, shape=1.5)", "switchover": 1}
    # With no room to wait behind a service, a customer waits for the rest of one switchover.
    alone = derive.solve(derive.system(queue=[heavy], buffer=1), precision="2%", max_seconds=0.5)[
        "1"
    ].wait
    assert alone.mean == pytest.approx(1 / (1 - exp(-0.2)) - 5, abs=4 * alone.moment_errors[0])
    shared = heavy | {"discipline": "exhaustive", "scheduling": "PS"}
    with pytest.raises(derive.InputError, match="may be infinite, and is not computed"):
        derive.solve(derive.system(queue=[shared]))


@pytest.mark.parametrize("server", [{}, {"transitions": [[0, 1], [1, 0]]}])
@pytest.mark.parametrize("scheduling", ["FCFS", "SJF"])
def test_a_heavy_service_that_nobody_gets_changes_nothing(server, scheduling):
    def system(service):
        idle = {"arrival_rate": 0, "service": service, "scheduling": scheduling}
        busy = {"arrival_rate": 0.2, "service": "exponential(1)"}
        return derive.system(queue=[busy, idle], switchover=0.5, discipline="gated", **server)

    heavy, plain = system("pareto(mean=1, shape=1.5)"), system(1)
    report = derive.solve(heavy, 3)
    # M/M/1 with vacations of 1, in which a gate adds ρ·C: 0.25 + 0.5 + 0.25.
    assert (report.method, report["1"].wait.mean) == ("exact", pytest.approx(1))
    for name in "12":
        assert report[name].wait.moments == pytest.approx(derive.solve(plain, 3)[name].wait.moments)
    assert report["2"].sojourn.moments[1:] == [None, None]
    assert derive.formula(heavy).moment(1, "1") == 1
    assert derive.simulate(heavy, customers=10**5)["1"].wait.mean == pytest.approx(1, rel=0.05)
    late, expected = (
        derive.transient(x, 3, precision="5%").cycles[-1].cycle_time.moments for x in (heavy, plain)
    )
    assert late == pytest.approx(expected)


def test_only_its_own_batches_wait_for_a_heavy_service_that_nobody_gets():
    def solved(service):
        idle = {"arrival_rate": 0, "service": service, "batch": 3}
        busy = {"arrival_rate": 0.5, "service": "exponential(1)"}
        return derive.solve(derive.system(queue=[busy, idle], switchover=0.5, discipline="gated"))

    heavy, plain = solved("pareto(mean=1, shape=1.5)"), solved(1)
    assert heavy["1"].wait.moments == pytest.approx(plain["1"].wait.moments)
    assert heavy["2"].wait.moments == [pytest.approx(plain["2"].wait.mean), None]
    assert "heavy-tailed" in " ".join(heavy.notes)


@pytest.mark.parametrize("others", [[], [{"arrival_rate": 0, "service": 1}]])
def test_a_heavy_setup_that_is_never_spent_changes_nothing(others):
    only = {"arrival_rate": 0.5, "service": "exponential(1)", "setup": "pareto(1, 1.5)"}
    wait = derive.solve(derive.system(queue=[only, *others]))["1"].wait
    assert wait.mean == pytest.approx(1, abs=4 * wait.moment_errors[0])


def test_a_cost_does_not_tell_queues_apart():
    plain = {"arrival_rate": 0.1, "service": "exponential(1)", "switchover": 0.5}
    pairs = ([plain, plain | other] for other in ({}, {"cost": 3}))
    same, costly = (derive.solve(derive.system(queue=x, discipline="limited(k=1)")) for x in pairs)
    assert (costly.method, costly) == ("exact", same)
