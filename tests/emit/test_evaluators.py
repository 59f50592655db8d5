from fractions import Fraction
from fractions import Fraction as F

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from generated import exhaustive_n5, gated_n5, gated_n5_m3

GOOD = {"lam": 0.1, "b": 1, "b2": 2, "b3": 6, "r": 0.5, "r2": 0.375, "r3": 0.375}


def gamma(mean, scv, count=3):
    return list(np.cumprod([mean * (1 + k * scv) for k in range(count)]))


def test_fractions_give_the_reference_values():
    lam, r, r2 = F(1, 10), F(1, 2), F(3, 8)
    assert gated_n5.mean(lam, 1, 2, r, r2) == F(31, 8)
    assert gated_n5.second_moment(lam, 1, 2, 6, r, r2, r2) == F(11048805638677, 426601510478)
    second = F(347731571, 16188718)
    assert exhaustive_n5.second_moment(lam, 1, 2, 6, r, r2, r2) == second
    assert exhaustive_n5.variance(lam, 1, 2, 6, r, r2, r2) == second - F(27, 8) ** 2


def test_third_moment_and_skewness():
    arguments = GOOD | {"b4": 24, "r4": 15 / 32}
    third, mean, variance = 248.8459543070994, 31 / 8, gated_n5.variance(**GOOD)
    assert gated_n5_m3.third_moment(**arguments) == pytest.approx(third, rel=1e-13)
    skewness = (third - 3 * mean * variance - mean**3) / variance**1.5
    assert gated_n5_m3.skewness(**arguments) == pytest.approx(skewness, rel=1e-12)


def test_one_queue_without_switchover_is_takacs(evaluator):
    lam, b, w = F(1, 3), [1, 2, 5, 15, 52, 203], [1]
    for k in range(1, 5):
        binomials = np.poly1d([1, 1]) ** k
        terms = (int(binomials[i]) * F(b[i + 1], i + 1) * w[k - i] for i in range(1, k + 1))
        w.append(lam / (1 - lam * b[1]) * sum(terms))
    assert evaluator(1, "exhaustive", 4).fourth_moment(lam, *b[1:], *[0] * 5) == w[4]


@pytest.mark.slow_after(6)
@pytest.mark.parametrize("discipline", ["exhaustive", "gated"])
@pytest.mark.parametrize("queues", [1, 2, 5, 50])
@given(
    load=st.integers(0, 990),
    means=st.tuples(st.integers(1, 10**4), st.integers(1, 10**4)),
    scvs=st.tuples(st.integers(0, 30), st.integers(0, 30)),
)
def test_floats_agree_with_exact_arithmetic(evaluator, queues, discipline, load, means, scvs):
    module = evaluator(queues, discipline)
    times = [x for m, c in zip(means, scvs, strict=True) for x in gamma(F(m, 100), F(c, 10))]
    exact = [F(load, 1000) / queues / times[0], *times]
    for function in (module.second_moment, module.variance):
        assert function(*map(float, exact)) == pytest.approx(float(function(*exact)), rel=1e-12)


def test_arrays_broadcast_across_blocks():
    lam, r = np.linspace(0, 0.19, 9001)[:, None], np.array([0.5, 1, 2])
    table = gated_n5.second_moment(lam, 1, 2, 6, r, r**2, r**3)
    assert table.shape == (9001, 3)
    assert table[-1, 2] == pytest.approx(gated_n5.second_moment(0.19, 1, 2, 6, 2, 4, 8))
    assert gated_n5.mean([], 1, 2, 1, 1).shape == (0,)
    assert type(gated_n5.second_moment(**GOOD)) is float


@pytest.mark.parametrize("module", [gated_n5, exhaustive_n5])
def test_zero_gives_the_limit(module):
    def second(lam, r):
        return module.second_moment(lam, 1, 2, 6, *gamma(r, 1))

    for lam, r in [(0, 1), (0.1, 0), (0, 0)]:
        assert second(lam, r) == pytest.approx(second(lam or 1e-13, r or 1e-13), abs=1e-9)
    assert module.mean(F(1, 10), 1, 2, 0, 0) == 1


@pytest.mark.parametrize("kind", [float, np.float32])
def test_rounding_is_allowed_for(kind):
    times = [kind(x) for x in (0.1, 0.01, 0.001)]
    assert gated_n5.second_moment(1, *times, *times) > 0


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"lam": 0.24}, r"= 1\.2: unstable"),
        ({"lam": 0.2}, "= 1: unstable"),
        ({"lam": [0.1, -1]}, "lam = -1"),
        ({"b2": 0.5}, "b2 = 0.5"),
        ({"b3": 3}, "b3 = 3"),
        ({"r": 0}, "r = 0, r2 = 0.375"),
        ({"r2": np.nan}, "r2 = nan"),
        ({"b3": np.inf}, "b3 = inf"),
        ({"b": "1"}, "not a real number"),
    ],
)
def test_bad_values_are_named(change, message):
    with pytest.raises(ValueError, match=message):
        gated_n5.second_moment(**GOOD | change)


@pytest.mark.parametrize("kind", [np.int64, np.int32, np.uint8])
def test_fractions_of_numpy_integers_stay_exact(kind):
    lam, r, r2 = F(kind(1), kind(10)), F(kind(1), kind(2)), F(kind(3), kind(8))
    expected = F(11048805638677, 426601510478)
    assert gated_n5.second_moment(lam, kind(1), 2, 6, r, r2, r2) == expected
    mixed = np.array([kind(6), F(6)], object)
    assert list(gated_n5.second_moment(F(1, 10), 1, 2, mixed, r, r2, r2)) == [expected] * 2


@pytest.mark.parametrize("power", [-150, 60, 400])
def test_fractions_of_any_size_stay_exact(evaluator, power):
    module, unit = evaluator(3, "gated", 3), Fraction(10) ** power

    def arguments(unit):
        return Fraction(1, 10) / unit, *[n * unit**k for k, n in enumerate((1, 2, 6, 24), 1)] * 2

    assert module.third_moment(*arguments(unit)) == module.third_moment(*arguments(1)) * unit**3
    assert module.skewness(*arguments(unit)) == module.skewness(*arguments(1))
