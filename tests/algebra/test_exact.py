from fractions import Fraction
from math import factorial

import pytest
import sympy
from flint import fmpq, fmpz_poly
from hypothesis import assume, given
from hypothesis import strategies as st

from derive.algebra import series
from derive.algebra.factoring import Factorizer
from derive.algebra.fitting import fit
from derive.algebra.linear import fixed_point
from derive.algebra.rational import RationalFunction, gcd
from derive.algebra.roots import roots, stretches

POINT = fmpq(101, 103)
polynomials = st.lists(st.integers(-9, 9), min_size=1, max_size=5).filter(any)
functions = st.builds(RationalFunction.of, polynomials, polynomials)
tails = st.lists(st.fractions(-3, 3, max_denominator=5), min_size=2, max_size=5)


@given(functions, functions)
def test_arithmetic_commutes_with_evaluation(f, g):
    a, b = f(POINT), g(POINT)
    assert [h(POINT) for h in (f + g, f - g, f * g, f / g)] == [a + b, a - b, a * b, a / b]
    assert (f + g) - g == f


@given(functions)
def test_composition(f):
    inner = RationalFunction.of([0, 2], [3, -1])
    assert f.compose(inner)(POINT) == f(inner(POINT))


@given(functions)
def test_factors_multiply_back(f):
    factored = Factorizer()(f)
    value = fmpq(*factored.constant.as_integer_ratio())
    for factor, power in factored.powers.items():
        value *= fmpz_poly(list(factor))(POINT) ** power
    assert value == f(POINT)


@given(polynomials, polynomials, polynomials)
def test_gcd_of_long_polynomials_is_flints(a, b, c):
    shared = fmpz_poly(c) * fmpz_poly([1, 2, 3]) ** 60
    left, right = fmpz_poly(a) * shared, fmpz_poly(b) * shared
    assert gcd(left, right) == left.gcd(right)


@given(tails)
def test_log_undoes_exp(tail):
    assert series.log(series.exp([0, *tail])) == [0, *tail]


@given(tails)
def test_branch_solves_its_equation(tail):
    assume(tail[0] != 1)
    psi = series.branch([0, *tail])
    assert series.compose([0, *tail], [0, 1 + psi[1], *psi[2:]]) == psi


def test_division_gives_the_bernoulli_numbers():
    quotient = series.divide([0, Fraction(1), 0, 0, 0, 0], [0, 1, 1, 1, 1, 1])
    assert quotient == [1, Fraction(-1, 2), Fraction(1, 6), 0, Fraction(-1, 30)]
    assert series.exp([0, *map(factorial, range(4))]) == list(map(factorial, range(5)))


@given(st.lists(st.integers(0, 3), min_size=16, max_size=16))
def test_fixed_point_is_sympys_solution(entries):
    matrix = sympy.Matrix(4, 4, entries) / 13
    rows = {i: ({j: matrix[i, j] for j in range(4) if matrix[i, j]}, i) for i in range(4)}
    solution = fixed_point(rows)
    expected = (sympy.eye(4) - matrix).solve(sympy.Matrix(range(4)))
    assert [solution[i] for i in range(4)] == list(expected)


@given(st.lists(st.integers(-5, 25), min_size=1, max_size=6))
def test_every_root_is_enclosed_once(twentieths):
    poly = fmpz_poly([1, 0, 1])
    for k in twentieths:
        poly *= fmpz_poly([-k, 20])
    inside = sorted({fmpq(k, 20) for k in twentieths if 0 < k < 20})
    assert all(a <= x <= b for (a, b), x in zip(roots(poly), inside, strict=True))


def test_stretches_end_at_zeros_and_poles():
    parts = stretches(RationalFunction.of([1, -3], [2, -3]))
    assert [part.sign for part in parts] == [1, -1, 1]
    assert [float(part.end) for part in parts] == pytest.approx([1 / 3, 2 / 3, 1])


def test_a_fit_is_good_between_its_nodes():
    function = RationalFunction.of([1, 3], [1, -1, 2])
    coefficients = fit(function, fmpq(1, 5))
    for k in range(98):
        value = sum(c * (2 * k / 97 - 1) ** n for n, c in enumerate(coefficients))
        assert value == pytest.approx(float(function(fmpq(k, 5 * 97))), rel=1e-13)
