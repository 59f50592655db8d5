"""The builder beside plain differentiation of the generating-function recursion."""

from itertools import combinations_with_replacement

from sympy import Rational, S, exp, symbols

from derive.symbolic.equations import Expansion, Leg, Station


def test_a_gated_leg_with_routing_is_the_chain_rule():
    z = symbols("z0 z1")
    rates, b, r, p = (S(1) / 3, S(1) / 5), S(2) / 7, S(3) / 4, Rational(2, 5)
    flow = sum(rate * (x - 1) for rate, x in zip(rates, z, strict=True))
    before = (1 + z[0] * z[1] ** 2 + z[0] ** 3) / 3
    after = exp(r * flow) * before.subs(z[0], (1 - p + p * z[1]) / (1 - b * flow))

    def moment(function, indices):
        for j in indices:
            function = function.diff(z[j])
        return function.subs(dict.fromkeys(z, 1))

    service = [b, 2 * b**2, 6 * b**3]
    stations = [Station(rates[0], service, "gated", {1: p}), Station(rates[1], service, "gated")]
    equations = Expansion(stations, [Leg(0, 1, 0, [r, r**2, r**3])], 3).equations(1)
    assert [e.moment[1] for e in equations] == [
        indices for n in (1, 2, 3) for indices in combinations_with_replacement((0, 1), n)
    ]
    for equation in equations:
        right = sum(c.as_expr() * moment(before, m[1]) for m, c in equation.terms.items())
        assert right == moment(after, equation.moment[1])
