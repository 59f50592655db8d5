"""`derive.formula` compares itself with the numeric engine, so to return is already to agree."""

from fractions import Fraction

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from sympy import Rational, Symbol, symbols

import derive
from derive.literature.comparison import identical
from derive.model.features import Feature
from derive.symbolic.general import cost, from_residuals, scope
from derive.symbolic.general.driver import derivation


def queue(i, discipline="gated", **keys):
    times = {
        key: f"moments({x}{i}, {x}{i}_2, {x}{i}_3, {x}{i}_4)"
        for key, x in (("service", "b"), ("switchover", "r"))
    }
    return {"arrival_rate": f"lam{i}", "discipline": discipline, **times, **keys}


def formula(*queues, moments=None, **keys):
    return derive.formula(derive.system(queue=list(queues), **keys), moments)


@pytest.mark.parametrize("discipline", ["gated", "exhaustive"])
@pytest.mark.parametrize(("count", "order"), [(1, 3), (2, 2), (3, 1)])
def test_equal_parameters_give_the_symmetric_formula(discipline, count, order):
    form = formula(*(queue(i, discipline) for i in range(count)), moments=order)
    lam, rho = symbols("lam rho")

    def common(name):
        letter, (_, _, k) = name.rstrip("0123456789_"), name.partition("_")
        return rho / lam if letter + k == "b" else Symbol(letter + k)

    equal = {symbol: common(name) for name, symbol in form.symbols.items()}
    expected = derive.symmetric(count, discipline, order).moment(order)
    assert identical([(form.moment(order, form.queues[-1]).xreplace(equal), expected)])


def test_one_name_in_ten_queues_gives_the_symmetric_formula():
    form = formula({"count": 10, "arrival_rate": "lam", "service": 1, "switchover": 0.1}, moments=1)
    lam = form.symbols["lam"]
    point = {"rho": lam, "b2": 1, "r": Rational(1, 10), "r2": Rational(1, 100)}
    assert identical(
        [(form.moment(1, "7"), derive.symmetric(10, "gated", 1).moment(1).subs(point))]
    )
    assert form.stability == (10 * lam < 1)


@pytest.mark.slow_after(3)
@pytest.mark.parametrize(
    "keys",
    [
        [{"arrival_rate": "x/9"}, {"arrival_rate": "x/7"}, {"arrival_rate": "x/11"}],
        [{"arrival_rate": "x"}, {}, {}],
        [{"service": "exponential(mean=1/x)"}, {}, {"service": "1/x"}],
        [{"route": {"2": "x"}}, {"route": {"1": 0.3}}, {}],
        [{"arrival_rate": "x", "switchover": "r"}, {"switchover": "moments(s, s2, s3)"}, {}],
        [{}, {}, {}],
    ],
)
def test_series_and_elimination_agree_exactly(keys, monkeypatch):
    plain = {"arrival_rate": 0.1, "service": "erlang(k=2, mean=1.3)", "switchover": 0.7}
    rules = ("gated", "gated", "exhaustive")
    queues = [plain | {"discipline": d} | own for d, own in zip(rules, keys, strict=True)]
    values = []
    for by_series in (True, False):
        monkeypatch.setattr(cost, "is_for_series", lambda _, chosen=by_series: chosen)
        form = formula(*queues)
        point = dict.fromkeys(form.symbols.values(), Rational(3, 17))
        values.append([form.moment(form.moments, q).xreplace(point) for q in form.queues])
    assert values[0] == values[1]


@pytest.mark.parametrize("discipline", ["gated", "exhaustive", "globally-gated"])
@pytest.mark.parametrize(
    ("scheduling", "service", "named"),
    [
        ("LCFS", "moments(b, c, d)", ()),
        ("ROS", "gamma(mean=b, scv=c)", ()),
        ("PS", "exponential(mean=b)", ()),
        ("PS", "moments(b, c, d)", ("gated", "exhaustive", "globally-gated")),
        ("PS", 0, ()),
        ("LCFS", "coxian([m0, m1, m2, m3, m4, m5, m6], [p0, p1, p2, p3, p4, p5])", ()),
        ("SJF", "uniform(low=a, high=b)", ("exhaustive",)),
        ("SJF", "empirical([1, 2, 2, 3])", ()),
        ("SJF", "empirical([a, b])", ("gated", "exhaustive", "globally-gated")),
    ],
)
def test_scheduling_rules(discipline, scheduling, service, named):
    first = {"arrival_rate": 0.1, "service": 1, "switchover": "r", "discipline": discipline}
    form = formula(first, queue(2, discipline, scheduling=scheduling, service=service))
    assert bool(form.integrals) == (discipline in named)
    if (discipline, scheduling) == ("exhaustive", "PS"):
        with pytest.raises(derive.InputError, match="PS at an exhaustive queue"):
            form.moment(2, "2")


@pytest.mark.slow
@settings(max_examples=12)
@given(
    st.lists(st.sampled_from(["gated", "exhaustive"]), min_size=2, max_size=2),
    st.sampled_from([{}, {"table": ["1", "2", "1"]}, {"transitions": [["p", "1-p"], [1, 0]]}]),
    st.sampled_from([{}, {"route": {"2": "q", "1": 0.1}}, {"arrival_rate": 0}]),
    st.sampled_from([{}, {"switchover": 0}]),
)
def test_orders_and_routes_agree_with_numbers(rules, server, first, both):
    queues = [queue(1, rules[0], **first, **both), queue(2, rules[1], **both)]
    system = derive.system(queue=queues, server=server)
    form = derive.formula(system, 1)
    point = {x: Rational(1, 3 + len(name)) for name, x in form.symbols.items()}
    numbers = system.converted(
        lambda x: x if isinstance(x, float | Fraction) else float(x.subs(point))
    )
    for report in derive.solve(numbers, 1).queues:
        assert float(form.moment(1, report.name).subs(point)) == pytest.approx(report.wait.mean)


def test_a_wrong_formula_does_not_pass_the_check(monkeypatch):
    right = from_residuals.gated
    monkeypatch.setattr(
        from_residuals, "gated", lambda *a: [w * Rational("1.00001") for w in right(*a)]
    )
    with pytest.raises(derive.DeriveError, match="the check failed"):
        formula(queue(1), queue(2))


@pytest.mark.parametrize(
    ("queues", "moments", "cause"),
    [
        ([queue(i) for i in range(8)], 1, "fix some of b0, b1"),
        ([queue(1)], 4, "moment 5 of the service of queue '1' is not given"),
        ([queue(1, "limited(k=2)")], 1, "limited"),
        ([queue(1, "globally-gated"), queue(2)], 1, "global gate"),
        ([queue(1, count=41)], 1, "limit of 40"),
        ([queue(1), {"arrival_rate": 1, "service": 1.2}], 1, "total load below"),
        ([{"arrival_rate": 1, "service": 1.2}], 1, "1.2"),
        ([queue(1, scheduling="PS", service="moments(1, 2, 6)")], 2, "as a distribution"),
        ([queue(1, scheduling="SJF", service="moments(b, b^2)")], 1, "as a constant"),
        ([queue(1, service=f"coxian([{'m, ' * 40}m], [{'p, ' * 39}p])")], 1, "fewer phases"),
        ([queue(1)], 0, "whole number"),
    ],
)
def test_refusals(queues, moments, cause):
    with pytest.raises(derive.InputError, match=cause):
        formula(*queues, moments=moments)


def test_a_feature_that_is_not_declared_is_refused(monkeypatch):
    monkeypatch.setattr(scope, "COVERED", scope.COVERED - {Feature.LCFS})
    with pytest.raises(derive.InputError, match="no exact formula here for LCFS"):
        formula(queue(1, scheduling="LCFS"))


@pytest.mark.parametrize(
    ("time", "conditions"),
    [
        ("triangular(a, m, c)", {"a <= m", "m <= c"}),
        ("pareto(mean=b, shape=s)", {"3 <= s"}),
        ("pareto(mean=b, shape=3.5)", set()),
        ("a + exponential(mean=b) + uniform(c, 2)", {"c <= 2"}),
        ("empirical([a, 2], weights=[w, 3])", set()),
    ],
)
def test_distributions_with_rational_moments(time, conditions):
    system = derive.system(queue=[{"arrival_rate": "lam", "service": time, "switchover": time}])
    result = derivation(system, 2, True)
    domain = result.domain
    found = {f"{small} <= {large}" for small, large in domain.conditions}
    assert conditions <= found | {f"{domain.order} <= {shape}" for shape in domain.shapes}
    assert len(result.waits[0]) == 2


def test_weights_count_under_sjf():
    def wait(service):
        form = formula({"arrival_rate": "x", "service": service, "scheduling": "SJF"}, moments=2)
        return form.moment(2, "1")

    assert identical([(wait("empirical([1, 2], weights=[3, 1])"), wait("empirical([1,1,1,2])"))])


@pytest.mark.parametrize(
    ("keys", "cause"),
    [
        ({"service": "weibull(1, 2)"}, "service of queue '1' are not rational"),
        ({"switchover": "1 + normal(1, 2)"}, "switchover from queue '1' are not rational"),
        ({"service": "pareto(low=1, high=2, shape=3)"}, "not rational"),
        ({"service": "pareto(mean=b, shape=2.5)"}, "no finite moment of order 3"),
        ({"batch": "moments(k, k2)"}, "moment 3 of the batch of queue '1'"),
        ({"batch": 2, "scheduling": "PS"}, "PS with batches"),
        ({"batch": 2, "discipline": "globally-gated"}, "gated service with batch arrivals"),
        ({"service": "uniform(0, b) + exponential(b)", "scheduling": "SJF"}, "a sum as service"),
        ({"buffer": 5}, "a finite buffer"),
        ({"setup": 1}, "a setup"),
        ({"discipline": "decrementing"}, "decrementing"),
        ({"discipline": "gated(time=3)"}, "a time limit"),
    ],
)
def test_what_has_no_formula_is_refused_with_the_reason(keys, cause):
    with pytest.raises(derive.InputError, match=cause):
        formula(queue(1) | keys, moments=2)


def test_a_default_stops_at_the_moments_that_exist():
    form = formula(queue(1, service="pareto(mean=b, shape=2.5)"))
    assert form.moments == 1
    assert "Pareto" in form.notes[-1]
