"""The transform and the job-size rule of each family, against integrals of its density."""

from math import log
from random import Random

import mpmath
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import integrate, stats

import derive
from derive.numeric.analytic import Duration
from derive.numeric.families import excess
from derive.numeric.sizes import every_size
from derive.reading.parser import distribution


def mixture(*parts):
    return lambda x: sum(weight * density(x) for weight, density in parts)


DENSITIES = {
    "uniform(0.5, 1.5)": stats.uniform(0.5).pdf,
    "gamma(1, 0.4)": stats.gamma(2.5, scale=0.4).pdf,
    "hyperexponential(1, 5/3)": lambda x: 1.125 * np.exp(-1.5 * x) + 0.125 * np.exp(-x / 2),
    "coxian([2, 1], [0.25])": lambda x: 1.5 * np.exp(-x) - np.exp(-2 * x),
    "coxian([2, 2.0000000000000004], [0])": stats.gamma(2, scale=0.5).pdf,
    "lognormal(1, 0.25)": stats.lognorm(log(1.25) ** 0.5, scale=1.25**-0.5).pdf,
    "triangular(0.5, 1.5, 4)": stats.triang(1 / 3.5, 0.5, 3.5).pdf,
    "triangular(0, 0, 4)": stats.triang(0, 0, 4).pdf,
    "normal(0.5, 1)": stats.truncnorm(-0.5, np.inf, 0.5).pdf,
    f"weibull({np.pi**0.5 / 2}, {4 / np.pi - 1})": stats.weibull_min(2).pdf,
    "pareto(mean=0.5625, shape=9)": stats.pareto(9, scale=0.5).pdf,
    "pareto(0.5, 9, 1)": stats.truncpareto(1, 18, scale=0.5).pdf,
    "0.5 + exponential(1)": stats.expon(0.5).pdf,
    "empirical([0, 4], weights=[3, 1]) + uniform(0, 1.5)": mixture(
        (0.75, stats.uniform(0, 1.5).pdf), (0.25, stats.uniform(4, 1.5).pdf)
    ),
}
EDGES = np.unique([*np.arange(0, 60, 0.25), *np.geomspace(1e-9, 0.25, 30), *np.geomspace(60, 1e4)])
POINTS, WEIGHTS = np.polynomial.legendre.leggauss(20)
X = EDGES[:-1, None] + np.diff(EDGES)[:, None] * (1 + POINTS) / 2
DX = np.diff(EDGES)[:, None] * WEIGHTS / 2


@pytest.fixture(autouse=True)
def _quiet():
    with np.errstate(all="ignore"):
        yield


@pytest.mark.parametrize("text", DENSITIES)
def test_transforms_and_moments_are_the_integrals(text):
    time, weights = distribution(text), DENSITIES[text](X) * DX
    assert time.moments(3) == pytest.approx([(weights * X**k).sum() for k in (1, 2, 3)])
    t = np.array([-1e-12 + 1e-12j, -0.01 - 0.1j, -0.7 + 3j, -0.1 + 25j])
    expected = [(weights * np.expm1(point * X)).sum() for point in t]
    assert excess(time, t) == pytest.approx(expected, rel=1e-12, abs=0)
    one_by_one = [Duration(time).at(t[k : k + 1])[0] for k in range(len(t))]
    assert one_by_one == pytest.approx(expected, rel=1e-12, abs=0)


@pytest.mark.parametrize("text", DENSITIES)
def test_the_size_rule_gives_the_shorter_of_two_jobs(text):
    """E[min(B, B′)] = ∫P(B > x)², which is what sets SJF and PS apart from FCFS."""
    sizes, masses = every_size(distribution(text)), (DENSITIES[text](X) * DX).sum(axis=1)
    fine = np.linspace(EDGES[:-1], EDGES[1:], 201, axis=1)
    inside = np.clip(fine, fine[:, :1] * (1 + 1e-15) + 1e-300, fine[:, -1:] * (1 - 1e-15))
    passed = integrate.cumulative_simpson(DENSITIES[text](inside), x=fine, initial=0)
    above = masses[::-1].cumsum()[::-1, None] - passed
    expected = integrate.simpson(above**2, x=fine).sum()
    assert 2 * sizes.weights @ sizes.below(lambda x: x) == pytest.approx(expected, rel=1e-9)


@pytest.mark.parametrize("shape", [1.1, 2, 2.9999999, 3.5, 40])
def test_a_pareto_is_an_exponential_integral(shape):
    time = distribution(f"pareto(mean=1, shape={shape})")
    t = np.array([-1e-9 + 1e-8j, -0.001 + 1.9j, -3, -0.1 - 70j])
    with mpmath.workdps(40):
        order = mpmath.mpf(shape) + 1
        exact = [complex(shape * mpmath.expint(order, -x * time.low) - 1) for x in t]
    assert excess(time, t) == pytest.approx(exact, rel=1e-13, abs=0)
    assert np.isnan(excess(time, np.array([1e-3]))).all()


@pytest.mark.parametrize("size", [1e-9, 0.3, 7, 1e5])
def test_a_large_weighted_sample_is_its_plain_sum(size):
    random = Random(1)
    values = [round(random.lognormvariate(0, 1), 3) for _ in range(300)]
    weights = [random.randint(1, 9) for _ in values]
    t = size * np.array([-1, -0.01 + 1j, -1e-7j])
    expected = np.expm1(np.outer(t, values)) @ weights / sum(weights)
    ours = excess(distribution(f"empirical({values}, weights={weights})"), t)
    assert ours == pytest.approx(expected, rel=1e-13, abs=0)


@pytest.mark.parametrize("scv", [0.5, 1, 1.5, 2])
@given(size=st.floats(-100, 120), angle=st.floats(1.58, 4.7))
def test_gammas_keep_their_digits_and_their_domain(scv, size, angle):
    t = 10**size * np.exp(1j * angle)
    with np.errstate(all="ignore"):
        inside, outside = excess(distribution(f"gamma(1, {scv})"), np.array([t, 1.01 / scv + 1j]))
    with mpmath.workdps(150):
        exact = complex((1 - scv * mpmath.mpc(t)) ** (-1 / mpmath.mpf(scv)) - 1)
    assert inside == pytest.approx(exact, rel=2e-15, abs=0)
    assert np.isnan(outside)


def test_a_pareto_gives_the_moments_that_exist():
    queue = {"arrival_rate": 0.5, "service": "pareto(mean=1, shape=3.5)", "discipline": "gated"}
    b2, b3 = (3.5 / (3.5 - k) * (2.5 / 3.5) ** k for k in (2, 3))
    wait = derive.solve(derive.system(queue=[queue]))["1"].wait
    assert wait.moments == pytest.approx([b2 / 2, b2**2 / 2 + b3 / 3], rel=1e-12)
