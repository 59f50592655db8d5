"""Each algebraic step of docs/methods/every-n.md, by its section, with w and N as symbols."""

import pytest
from sympy import (
    QQ,
    Add,
    Rational,
    S,
    binomial,
    exp,
    expand,
    factorial,
    field,
    integrate,
    solve,
    symbols,
)

from derive.emit.every_n.latex import lines
from derive.symbolic.symmetric import sums
from derive.symbolic.symmetric.cumulant import StationTime
from derive.symbolic.symmetric.every_n import letters, limits
from derive.symbolic.symmetric.every_n.formula import every_n
from derive.symbolic.symmetric.station_times import sources

w, x, h, T, t, A, F, Q = symbols("w x h T t A F Q")
N, lam, rho, load, b, b2, b3, r, r2, r3 = symbols("N lam rho load b b2 b3 r r2 r3")
u = 1 / (1 - w * x)
both = pytest.mark.parametrize("discipline", ["exhaustive", "gated"])


def same(left, right):
    return lowest_terms(left - right) == 0


def lowest_terms(expression):
    """As `cancel`, which multiplies everything out first and takes far longer."""
    names = sorted(S(expression).free_symbols, key=str) or [t]
    return field(names, QQ)[0](expression).as_expr()


def taylor(derivatives, at):
    return Add(*(d * at**k / factorial(k) for k, d in enumerate(derivatives)))


def derivative(polynomial, order):
    return expand(polynomial).coeff(t, order) * factorial(order)


def test_1_an_exhaustive_station_time_and_its_stability():
    work, switchover = [0, rho, lam * b2, lam * b3], [0, r, *symbols("d2 d3")]
    window, K, psi, _ = StationTime.of(N, "exhaustive", work, switchover)
    argument = t + taylor(psi, t)
    for k in (1, 2, 3):
        assert same(psi[k], taylor(work, argument).diff(t, k).subs(t, 0))
        assert same(K[k], taylor(switchover, argument).diff(t, k).subs(t, 0))
    assert same(1 - window * psi[1], (1 - N * rho) / (1 - rho))


def test_2_summing_the_recursion_removes_the_linear_part():
    total, slope, rest_of_K, rest_of_psi = symbols("total slope rest_of_K rest_of_psi")
    (found,) = solve(total - w * t - w * (x * total + rest_of_psi), total)
    mean = slope * w * u
    assert same(slope * found + rest_of_K, mean * t + rest_of_K + mean * rest_of_psi)


def test_2_the_derivatives_of_the_exponents_and_the_cumulants():
    g, third, psi2, psi3, e2, e3, e4 = symbols("g third psi2 psi3 e2 e3 e4")
    y = taylor([0, h, psi2 * g, third], t)
    passed_on, left = taylor([0, x, psi2, psi3], y), taylor([0, 0, e2, e3, e4], y)
    assert [derivative(passed_on, k) for k in (1, 2, 3)] == [
        x * h,
        expand(psi2 * (x * g + h**2)),
        x * third + psi3 * h**3 + 3 * psi2**2 * h * g,
    ]
    assert [derivative(left, k) for k in (2, 3, 4)] == [
        e2 * h**2,
        e3 * h**3 + 3 * e2 * psi2 * h * g,
        expand(e4 * h**4 + 6 * e3 * psi2 * h**2 * g + e2 * (3 * psi2**2 * g**2 + 4 * h * third)),
    ]


def test_3_the_recursion_in_terms_of_tails():
    whole, older = symbols("whole older")
    assert same(solve(whole - w - w * x * whole, whole)[0], w * u)
    (in_first_window,) = solve(h - 1 - x * (w * u - (T + h)), h)
    (later,) = solve(h - x * (older - (T + h)), h)
    assert same((1 + x) * in_first_window + x * T, u)
    assert same((1 + x) * later + x * T, x * older)


@pytest.mark.parametrize("p", [2, 3, 4])
def test_3_lemma_1(p):
    weights = [
        binomial(p, j) * x**j * ((1 + x) ** (p - 1 - j) - x ** (p - 1 - j)) for j in range(p - 1)
    ]
    times = (1 + x) * x ** (p - 1)
    summand = ((1 + x) * h + x * T) ** p - (x * T) ** p - times * ((h + T) ** p - T**p)
    assert same(summand, (1 + x) * sum(c * h ** (p - j) * T**j for j, c in enumerate(weights)))
    total = w * u**p + (x * w * u) ** p - times * (w * u) ** p
    assert same(total, w * u**p * (1 - (w * x) ** (p - 1)))

    known = {2: [], 3: [A], 4: [F, Q]}[p]
    in_code = [*known, sums._next_power_sum(w, x, known)]
    assert same((1 + x) * sum(c * s for c, s in zip(weights, in_code, strict=True)), total)


def test_4_lemma_2():
    s, to_the_w = symbols("s to_the_w")

    def of_h(s, to_the_w):
        window = s * (1 - to_the_w) / (1 - s)
        return window / (1 - x * window)

    def of_tails(s, to_the_w):
        return (w * u - of_h(s, to_the_w)) / (1 - s)

    here, mirrored = (s, to_the_w), (1 / s, 1 / to_the_w)
    product = (1 + x) * of_h(*here) * of_h(*mirrored)
    assert same(product, of_tails(*here) + of_tails(*mirrored) - w * u)


def test_4_the_second_and_third_cumulants():
    shares = sums.shares(w, x, sums.reduced(w, x, A, F, Q))
    second, own, forked = (shares[source] for source in sources(3))
    assert same(second, w * u / (1 + x))
    assert own == A
    assert same(forked, (w * u**2 * (1 + w * x) / (1 + x) - (1 + 2 * x) * A) / (x * (1 + x)))


def test_5_lemma_3():
    g = h * (2 * u - 1 - (1 + 2 * x) * h - 2 * x * T) / (x * (1 + x))

    def Z(tail):
        return ((2 * u - 1) * tail - x * tail**2) / (1 + x)

    assert same(x * g + h**2, Z(T + h) - Z(T))
    assert same(Z(w * u), Z(u / x))
    assert same(Z(((1 + x) * h + x * T) / x) - Z(T + h), g)


def test_5_the_reduced_sums_are_those_of_the_definitions():
    window, rate, length = 3, 0.2, 400
    hs, gs = [], []
    for k in range(length):
        recent = slice(max(k - window, 0), k)
        gs.append(sum(rate * g + v * v for g, v in zip(gs[recent], hs[recent], strict=True)))
        hs.append((k < window) + rate * sum(hs[recent]))
    rows = [(hs[k], sum(hs[k + 1 :]), gs[k]) for k in range(length)]
    terms = [(h**3, h * h * T, h**4, h**3 * T, h * h * g, h * T * g, g * g) for h, T, g in rows]
    direct = sums.Sums(*map(sum, zip(*terms, strict=True)))
    assert sums.reduced(window, rate, direct.A, direct.F, direct.Q) == pytest.approx(direct, 1e-12)


@both
def test_6_the_page_shows_the_derived_formula(root, discipline):
    page = (root / "docs/methods/every-n.md").read_text(encoding="utf-8")
    assert [line for line in lines(every_n(discipline).moment(2)) if line not in page] == []


@both
def test_6_the_unreduced_formula_is_the_same(discipline):
    formula, gens = every_n(discipline, 3), letters.LETTERS
    station = StationTime.of(letters.N, discipline, [0, letters.FIELD_RHO], [0, 1])
    reduced = sums.reduced(station.window, station.x, gens["A"], gens["F"], gens["Q"])
    pairs = [(gens[name], value) for name, value in reduced._asdict().items()]
    assert tuple(moment.compose(pairs) for moment in formula.unreduced) == formula.raw


@both
def test_7_heavy_traffic(discipline):
    bounded, R, m2 = symbols("bounded R m2")
    formula = every_n(discipline)
    second = letters.expression(formula.moment(2)).subs(A, bounded / (1 - N * rho))
    limit = (
        lowest_terms(second * (1 - N * rho) ** 2)
        .subs(rho, 1 / N)
        .subs({r: R / N, b2: m2 / N / lam})
    )
    shown = {
        "exhaustive": 2 * m2**2 / 3 + (N - 1) / N * m2 * R + (N - 1) ** 2 / (3 * N**2) * R**2,
        "gated": (N**2 + N + 1)
        * (2 * m2**2 / (3 * (N + 1) ** 2) + m2 * R / (N * (N + 1)) + R**2 / (3 * N**2)),
    }
    assert same(limit, shown[discipline])
    assert same(limits.heavy_traffic(formula, 2).as_expr(), shown[discipline])


@both
def test_8_infinitely_many_queues(discipline):
    a, R, m2, m3, small = symbols("a R m2 m3 small")
    formula = every_n(discipline)
    each = {A: a / small, N: 1 / small, rho: load * small, lam: small, b2: m2, b3: m3}
    each |= {r: R * small, r2: (R * small) ** 2, r3: (R * small) ** 3}
    terms = Add.make_args(letters.expression(formula.moment(2)).xreplace(each))
    shown = a / 3 * (m3 - m2**2 / load)
    shown += ((1 + load) * m2**2 / (3 * load) + m2 * R + R**2 / 3) / (1 - load) ** 2
    assert same(sum(lowest_terms(term).subs(small, 0) for term in terms), shown)
    assert same(limits.at_infinity(formula.moment(2)).as_expr().subs(A, a), shown)


def test_8_the_integral_in_light_traffic():
    first_window = integrate(exp(3 * load * t).series(load, 0, 3).removeO(), (t, 0, 1))
    assert expand(first_window) == 1 + Rational(3, 2) * (load + load**2)  # the rest is O(load³)
    assert (2 / ((2 - load) * (1 - load))).series(load, 0, 3).coeff(load, 2) == Rational(7, 4)


def test_7_the_third_moment_has_a_heavy_traffic_limit_without_sums():
    limit = limits.heavy_traffic(every_n("gated", 3), 3)
    assert {str(symbol) for symbol in limit.as_expr().free_symbols} == {"N", "R", "m2"}
