"""The numeric engine beside textbook results and laws that it does not use."""

from fractions import Fraction
from math import exp, factorial, log

import mpmath
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import derive
from derive.model.families import distribution
from derive.numeric.durations import excess

both = pytest.mark.parametrize("discipline", ["exhaustive", "gated"])
TIMES = {
    "uniform(0.5, 1.5)": lambda x: (0.5 <= x <= 1.5) * 1.0,
    "gamma(1, 0.5)": lambda x: 4 * x * mpmath.exp(-2 * x),
    "hyperexponential(1, 5/3)": lambda x: 1.125 * mpmath.exp(-1.5 * x) + 0.125 * mpmath.exp(-x / 2),
    "coxian([2, 1], [0.25])": lambda x: 1.5 * mpmath.exp(-x) - mpmath.exp(-2 * x),
    "lognormal(1, 1)": lambda x: mpmath.npdf(mpmath.log(x), -log(2) / 2, log(2) ** 0.5) / x,
}
times = st.sampled_from([*TIMES, "1", "empirical([0, 0.5, 3])"])


def single(service, rate=0.5, **more):
    return derive.system(queue=[{"arrival_rate": rate, "service": service, **more}])


@pytest.mark.parametrize("text", TIMES)
def test_transforms_and_moments_are_the_integrals(text):
    def mean_of(function):
        return complex(
            mpmath.quad(lambda x: function(x) * TIMES[text](x), [0, 0.5, 1.5, 4, 9, 20, 99, 9e3])
        )

    time = distribution(text)
    assert time.moments(3) == pytest.approx([mean_of(lambda x, k=k: x**k) for k in (1, 2, 3)])
    for t in (-1e-12 + 1e-12j, -0.7 + 3j):
        with np.errstate(all="ignore"):
            (ours,) = excess(time, np.array([t]))
        assert ours / t == pytest.approx(mean_of(lambda x, t=t: mpmath.expm1(t * x) / t), rel=1e-9)


@pytest.mark.parametrize("scv", [0.5, 1, 2])
@given(size=st.floats(-100, 120), angle=st.floats(1.58, 4.7))
def test_algebraic_gammas_keep_their_digits_and_their_domain(scv, size, angle):
    t = 10**size * np.exp(1j * angle)
    with np.errstate(all="ignore"):
        inside, outside = excess(distribution(f"gamma(1, {scv})"), np.array([t, 1.01 / scv + 1j]))
    with mpmath.workdps(150):
        exact = complex((1 - scv * mpmath.mpc(t)) ** (-1 / scv) - 1)
    assert inside == pytest.approx(exact, rel=2e-15, abs=0)
    assert np.isnan(outside)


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


def test_too_much_work_is_refused_at_once(root):
    system = derive.load(root / "examples/papers/choudhury-table-1.csv")
    with pytest.raises(derive.InputError, match=r"minutes.*--queue"):
        derive.solve(system, percentiles=range(1, 100), method="exact")
