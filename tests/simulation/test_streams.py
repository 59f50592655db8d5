"""Renewal arrivals, job sizes and very short times: where a plain count would be biased."""

import numpy as np
import pytest

import derive
from derive.reading.parser import distribution
from derive.results.notes import Caution

GAPS = [
    *("hyperexponential(4, 1)", "hyperexponential(4, 5)", "coxian([1, 0.2], [0.4])", 4),
    *("erlang(3, 4)", "gamma(4, 3)", "lognormal(4, 1)", "weibull(4, 2)", "uniform(1, 7)"),
    *("triangular(0, 1, 9)", "normal(3, 3)", "pareto(4, 2.5)", "lomax(4, 2.5)"),
    *("pareto(1, 30, 1)", "empirical([0, 1.1, 12], weights=[1, 3, 1])"),
    "[0.5, 3] + exponential(1) + uniform(0, 4)",
]


@pytest.mark.parametrize("gaps", GAPS)
@pytest.mark.parametrize("pause", [None, {"to_cycle": 1, "arrival_factor": 0}])
def test_a_stream_starts_in_its_steady_state(gaps, pause):
    """Then any span of 1 holds 1/E[gap] arrivals. Services take no time, so a cycle is one."""
    queue = {"interarrival": gaps, "service": 0, "switchover": 1}
    report = derive.transient(derive.system(queue=queue, change=pause), 5, 1, precision="1%")
    for cycle in report.cycles[1 + bool(pause) :]:
        found = cycle.queues[0].at_poll
        assert abs(found.mean - 1 / distribution(gaps).mean) < 4 * found.moment_errors[0]


@pytest.mark.parametrize("gaps", ["coxian([0.25], [])", "exponential(4)", "hyperexponential(4, 1)"])
def test_an_offset_of_exponential_gaps_is_forgotten(gaps):
    shared = {"service": 1, "switchover": 0.5, "discipline": "exhaustive"}
    poisson = derive.solve(derive.system(queue={"count": 2, "arrival_rate": 0.25}, **shared))
    report = derive.solve(
        derive.system(queue={"count": 2, "interarrival": gaps}, offset=1, **shared)
    )
    wait = report["1"].wait
    assert abs(wait.mean - poisson["1"].wait.mean) < 4 * wait.moment_errors[0]
    assert report.notes == []


def test_random_gaps_have_no_common_period():
    queues = [{"interarrival": f"{least} + exponential(3)"} for least in (0.70001, 0.70037)]
    report = derive.solve(derive.system(queue=queues, offset=0, service=1, switchover=0.5))
    assert not any(isinstance(note, Caution) for note in report.notes)


@pytest.mark.parametrize(
    ("service", "size"),
    [
        ("empirical([2, 2.03])", 2),
        ("empirical([2, 2.03])", 2.03),
        ("uniform(2, 2.03)", 2),
        ("uniform(2, 2.03)", 2.01),
        ("[2, 2.03] + uniform(0, 0.001)", 2.0005),
        ("[1, 3] + uniform(0, 0.01)", 1.001),
        (f"empirical({[round(x + k / 10**5, 5) for x in (1, 3) for k in range(1000)]})", 3.009005),
    ],
    ids=lambda value: str(value)[:30],
)
def test_a_size_is_not_mixed_with_its_neighbours(service, size):
    queue = {"load": 0.7, "service": service, "switchover": 1, "scheduling": "SJF"}
    system = derive.system(queue=queue, discipline="exhaustive")
    exact = derive.solve(system, 1, sizes=[size], method="exact")["1"].sojourn_given_size[size]
    found = derive.simulate(system, 1, sizes=[size])["1"].sojourn_given_size[size]
    assert abs(found.mean - exact.mean) < 4 * found.moment_errors[0] < 0.1 * exact.mean


def test_a_size_that_is_too_rare_has_no_figure():
    queue = {"load": 0.7, "service": "exponential(1)", "switchover": 2, "scheduling": "SJF"}
    report = derive.simulate(derive.system(queue=queue), customers=10**5, sizes=[1, 8, 10])
    found = report["1"].sojourn_given_size
    assert [found[size].mean is None for size in (1, 8, 10)] == [False, True, True]
    assert "too few jobs of the size 10" in " ".join(report.notes)


def test_a_size_that_no_job_has():
    queue = {"load": 0.7, "service": "empirical([2, 2.03])", "scheduling": "SJF"}
    report = derive.simulate(derive.system(queue=queue), customers=1000, sizes=[2.01])
    assert report["1"].sojourn_given_size[2.01].mean is None
    assert "no job has the size 2.01" in " ".join(report.notes)


@pytest.mark.parametrize(
    ("first", "second", "least"),
    [("gamma(1, 30)", 0, 0), ("gamma(1, 300)", 0.3, 0.3), ("0.5 + gamma(1, 30)", 0, 0.5)],
)
def test_a_very_short_time_still_passes(first, second, least):
    queues = [{"switchover": first}, {"switchover": second}]
    system = derive.system(queue=queues, arrival_rate=0.1, service=1)
    report = derive.simulate(system, customers=10**5, tail=[least, 1e-14], measures="cycle_time")
    assert report["1"].cycle_time.tail == {least: 1, 1e-14: None}
    late = derive.transient(system, 30, tail=[least], method="simulate", precision="10%").cycles[-1]
    assert late.cycle_time.tail[least] == 1


def test_a_lomax_time_in_every_engine():
    """Its moments are those of the Pareto that it comes from, and M/G/1 gives the rest."""
    low, (m1, m2, m3) = 10, distribution("pareto(mean=12, shape=6)").moments(3)
    expected = [m1 - low, m2 - 2 * low * m1 + low**2, m3 - 3 * low * m2 + 3 * low**2 * m1 - low**3]
    system = derive.system(queue={"arrival_rate": 0.25, "service": "pareto(mean=12, shape=6) - 10"})
    assert system.queues[0].service.moments(3) == pytest.approx(expected)
    assert float(derive.formula(system).moment(1, "1")) == pytest.approx(expected[1] / 4)
    points = np.array([0.3, 4, 30])
    rare = derive.solve(system.scaled(1e-9), tail=points)["1"].sojourn
    assert list(rare.tail.values()) == pytest.approx((1 + points / low) ** -6, rel=1e-6)
    exact, run = (ask(system, tail=[4])["1"].wait for ask in (derive.solve, derive.simulate))
    assert abs(exact.tail[4] - run.tail[4]) < 4 * run.tail_errors[4]
