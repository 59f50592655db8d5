"""The facts of each distribution, against SciPy's."""

from math import inf

import numpy as np
import pytest
from scipy import stats

from derive.model import distributions as known

WEIBULL = known.Weibull(2.0, 0.3)
CASES = [
    (known.Discrete((1.0, 4.0), (3.0, 1.0)), stats.rv_discrete(values=([1, 4], [0.75, 0.25]))),
    (known.Uniform(1.0, 3.0), stats.uniform(1, 2)),
    (known.Triangular(1.0, 1.5, 3.0), stats.triang(0.25, 1, 2)),
    (known.Normal(1.0, 2.0), stats.truncnorm(-0.5, inf, 1, 2)),
    (known.Pareto(2.0, 4.5), stats.pareto(4.5, scale=2)),
    (known.BoundedPareto(2.0, 20.0, 1.5), stats.truncpareto(1.5, 10, scale=2)),
    (known.BoundedPareto(2.0, 20.0, 2.0), stats.truncpareto(2, 10, scale=2)),
    (WEIBULL, stats.weibull_min(WEIBULL.shape, scale=WEIBULL.characteristic)),
    (known.Sum((known.Discrete((0.5,)), known.Gamma(2.0, 1.0))), stats.expon(0.5, 2)),
    (known.Sum((known.Uniform(0.0, 1.0), known.Uniform(1.0, 2.0))), stats.triang(0.5, 1, 2)),
    (known.Geometric(4.0), stats.geom(0.25)),
]


@pytest.mark.parametrize(("ours", "theirs"), CASES, ids=lambda case: type(case).__name__)
def test_moments_and_range(ours, theirs):
    moments = np.array([theirs.moment(k) for k in range(1, 5)])
    assert ours.moments(4) == pytest.approx(moments, rel=1e-9)
    assert (ours.least, ours.greatest) == theirs.support()
    if not isinstance(ours, known.Geometric):
        assert ours.scaled(3).moments(4) == pytest.approx(moments * [3, 9, 27, 81], rel=1e-9)


@pytest.mark.parametrize("scv", [1e-9, 1e-4, 0.3, 5, 1e6])
def test_a_weibull_has_the_mean_and_scv_asked_for(scv):
    mean, second = known.Weibull(2.0, scv).moments(2)
    assert (mean, second / 4 - 1) == pytest.approx((2, scv), rel=1e-6)


def test_a_moment_that_does_not_exist_is_infinite():
    pareto = known.Pareto(1.0, 3.0)
    assert pareto.moments(4) == [1.5, 3, inf, inf]
    assert known.Sum((known.ZERO, pareto)).moments(4) == [1.5, 3, inf, inf]
