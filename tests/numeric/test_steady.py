"""The numeric engine beside textbook results and laws that it does not use."""

from fractions import Fraction
from math import exp, factorial, log

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import derive
from derive.reading.parser import distribution

both = pytest.mark.parametrize("discipline", ["exhaustive", "gated"])
times = st.sampled_from(
    [
        "1",
        "empirical([0, 0.5, 3])",
        "uniform(0.5, 1.5)",
        "gamma(1, 0.5)",
        "hyperexponential(1, 5/3)",
        "coxian([2, 1], [0.25])",
        "lognormal(1, 1)",
        "0.2 + weibull(1, 2) + triangular(0, 1, 1)",
        "pareto(mean=1, shape=4.5)",
    ]
)


def single(service, rate=0.5, **more):
    return derive.system(queue=[{"arrival_rate": rate, "service": service, **more}])


@both
@given(service=times, load=st.floats(0.01, 0.9999))
def test_one_queue_without_switchover_is_pollaczek_khinchine(discipline, service, load):
    b, b2, b3 = distribution(service).moments(3)
    mean = load / b * b2 / (2 * (1 - load))
    report = derive.solve(single(service, load / b, discipline=discipline))
    second = 2 * mean**2 + load / b * b3 / (3 * (1 - load))
    assert report["1"].wait.moments == pytest.approx([mean, second], rel=1e-7)
    assert report["1"].cycle_time.moments == [0, 0]


@given(
    st.lists(
        st.tuples(st.integers(0, 9), times, times | st.just("0"), st.booleans()),
        min_size=1,
        max_size=6,
    ),
    st.sampled_from([1e-6, 0.3, 0.9, 0.9999]),
    st.integers(1, 2),
)
def test_the_pseudo_conservation_law(rows, load, moments):
    shares, services, switchovers, gated = map(np.array, zip(*rows, strict=True))
    (b, b2), (r, r2) = (
        np.array([distribution(x).moments(2) for x in xs]).T for xs in (services, switchovers)
    )
    rho = load * (shares + (shares.sum() == 0)) / (shares.sum() or len(rows))
    queues = [
        {
            "arrival_rate": x,
            "service": s,
            "switchover": w,
            "discipline": "gated" if g else "exhaustive",
        }
        for x, s, w, g in zip(rho / b, services, switchovers, gated, strict=True)
    ]
    waits = [queue.wait.mean for queue in derive.solve(derive.system(queue=queues), moments).queues]
    total = r.sum()
    law = load * (rho / b) @ b2 / (2 * (1 - load))
    if total:
        law += load * ((r2 - r**2).sum() + total**2) / (2 * total)
        law += total * (load**2 - rho @ rho + 2 * rho[gated] @ rho[gated]) / (2 * (1 - load))
    assert rho @ waits == pytest.approx(law, rel=1e-8)


@both
def test_mm1_down_to_small_tails(discipline):
    system = single("exponential(1)", discipline=discipline)
    queue = derive.solve(
        system, 20, tail=[0, 1, 10, 40.06, 90], percentiles=[30, 99, 99.9999999], lengths=9
    )["1"]
    assert queue.sojourn.moments == pytest.approx([factorial(k) * 2**k for k in range(1, 21)])
    for measure, busy in ((queue.wait, 0.5), (queue.sojourn, 1)):
        for x, value in measure.tail.items():
            assert abs(value - busy * exp(-x / 2)) <= measure.tail_errors[x] <= 1e-6 * value
        for p, value in measure.percentiles.items():
            expected = max(2 * log(busy * 100 / (100 - Fraction(str(p)))), 0)
            assert abs(value - expected) <= measure.percentile_errors[p] <= 1e-5
    assert queue.number.probabilities == pytest.approx([0.5**k for k in range(1, 11)], abs=1e-9)


@both
def test_md1_at_its_kinks(discipline):
    def erlang(x):
        return 1 - 0.3 * sum(
            (0.7 * (k - x)) ** k / factorial(k) * exp(0.7 * (x - k)) for k in range(int(x) + 1)
        )

    queue = derive.solve(
        single(1, 0.7, discipline=discipline), tail=[0.5, 0.999, 1, 1.01, 2, 3, 5]
    )["1"]
    for x, value in queue.wait.tail.items():
        assert abs(value - erlang(x)) <= queue.wait.tail_errors[x] < 2e-3
    assert [queue.sojourn.tail[x] for x in (0.5, 1)] == pytest.approx([1, 0.7])


def test_an_atom_shows_in_the_error():
    time = derive.solve(single(1, 0.1, switchover=1), tail=[0.9, 1, 1.5])["1"].cycle_time
    assert time.tail[0.9] == 1
    assert abs(time.tail[1] - time.tail[1.5]) <= time.tail_errors[1]
    assert time.tail_errors[1.5] < 1e-6


def test_a_queue_without_arrivals_has_the_limit():
    def waits(rate, **more):
        queues = [{"arrival_rate": 0.5, **more}, {"arrival_rate": rate}]
        return derive.solve(derive.system(queue=queues, service=1, switchover=0.5))[
            "2"
        ].wait.moments

    assert waits(0) == pytest.approx(waits(1e-10))
    assert waits(0, route={"1": 0.2})[0] == pytest.approx(waits(1e-10, route={"1": 0.2})[0])


def test_moments_alone_give_moments_and_a_reason():
    report = derive.solve(single("moments(1, 2, 6)"), 3, tail=[1])
    assert report["1"].wait.moments == [pytest.approx(1), pytest.approx(4), None]
    assert report["1"].wait.tail == {1: None}
    assert "Only moments of the service of queue '1'" in " ".join(report.notes)
    with pytest.raises(derive.InputError, match="two moments"):
        derive.solve(single("moments(1)"))


@pytest.mark.parametrize("unit", [1e-9, 1e9])
def test_the_unit_of_time_does_not_matter(unit):
    def figures(unit):
        system = single(f"gamma({unit}, 2)", 0.5 / unit, switchover=unit, discipline="exhaustive")
        wait = derive.solve(system, percentiles=[99])["1"].wait
        return wait.moments[1] / unit**2, wait.percentiles[99] / unit

    assert figures(unit) == pytest.approx(figures(1), rel=1e-7)


@pytest.mark.parametrize(
    ("unit", "rule", "order"), [(1e-9, "FCFS", 45), (1e6, "ROS", 45), (1e-60, "SJF", 6)]
)
def test_nor_does_it_to_high_moments(unit, rule, order):
    def moments(unit):
        queues = [
            {"service": f"exponential({unit})", "discipline": "gated", "scheduling": rule},
            {"service": unit, "discipline": "exhaustive"},
        ]
        system = derive.system(queue=queues, arrival_rate=0.2 / unit, switchover=unit / 2)
        queue, cycle = (
            derive.solve(system, order)["1"],
            derive.transient(system, 3, order).cycles[-1],
        )
        measures = queue.wait, queue.sojourn, queue.cycle_time, cycle.cycle_time
        return np.array([measure.moments for measure in measures], float)

    logs = np.log(moments(1)) + np.arange(1, order + 1) * log(unit)
    expected = np.where((logs > -708.39) & (logs < 709.78), logs, np.nan)  # the range of floats
    assert np.log(moments(unit)) == pytest.approx(expected, abs=1e-9, nan_ok=True)


@pytest.mark.parametrize("switchover", [0, "exponential(0.3)"])
def test_a_long_tour_is_crossed_as_it_is_stepped(switchover):
    queues = [
        {"arrival_rate": 0.001 * (1 + k % 7), "service": f"gamma({1 + k % 3}, 0.7)"}
        | {"discipline": "gated" if k % 4 else "exhaustive", "switchover": switchover}
        for k in range(90)
    ]
    system = derive.system(queue=queues)
    few, all_ = (derive.solve(system, 3, queues=names) for names in (["41", "70"], []))
    for queue in few.queues:
        assert queue.wait.moments == pytest.approx(all_[queue.name].wait.moments, rel=1e-12)
        assert queue.at_poll.moments == pytest.approx(all_[queue.name].at_poll.moments, rel=1e-12)


@pytest.mark.parametrize(
    ("count", "asked"), [(100, {"percentiles": range(1, 100)}), (2000, {"moments": 50})]
)
def test_too_much_work_is_refused_at_once(count, asked):
    means = [1 + k / count for k in range(count)]
    queues = [{"arrival_rate": 0.99 / count / mean, "service": mean} for mean in means]
    with pytest.raises(derive.InputError, match=r"minutes.*--queue"):
        derive.solve(derive.system(queue=queues, switchover=0.1), method="exact", **asked)
