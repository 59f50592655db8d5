from dataclasses import replace

import pytest
import sympy
from flint import fmpq

import derive
from derive.algebra.polynomial import Polynomial
from derive.symbolic.symmetric import derivation, limits, product_check
from derive.symbolic.symmetric.request import OneNRequest
from derive.symbolic.symmetric.variables import RHO

both = pytest.mark.parametrize("discipline", ["exhaustive", "gated"])
POINT = {"lam": "1/10", "rho": "1/10", "b2": 2, "b3": 6, "b4": 24}
POINT |= {"r": "1/2", "r2": "3/8", "r3": "3/8", "r4": "15/32"}


@pytest.mark.slow_after(14)
@both
@pytest.mark.parametrize(
    ("queues", "moments"), [*((n, 2) for n in range(1, 7)), (1, 3), (4, 3), (2, 4), (3, 4), (2, 5)]
)
def test_the_routes_give_the_identical_closed_form(queues, moments, discipline):
    general, tuned = (
        derive.symmetric(queues, discipline, moments, method)
        for method in ("factorial", "cumulant")
    )
    assert general == tuned
    assert general != derive.symmetric(queues + 1, discipline, moments)


@pytest.mark.parametrize(
    ("discipline", "mean", "second", "third"),
    [
        ("exhaustive", "27/8", "347731571/16188718", 208.62072342117995),
        ("gated", "31/8", "11048805638677/426601510478", 248.8459543070994),
    ],
)
def test_reference_values_for_five_queues(discipline, mean, second, third):
    form = derive.symmetric(5, discipline, 3)
    values = [form.moment(k).subs(POINT) for k in (1, 2, 3)]
    assert values[:2] == [sympy.Rational(mean), sympy.Rational(second)]
    assert float(values[2]) == pytest.approx(third, rel=1e-14)
    assert form.variance().subs(POINT) == values[1] - values[0] ** 2


@both
@pytest.mark.parametrize("queues", [5, 9, 20])
def test_the_second_moment_keeps_five_terms(formulas, queues, discipline):
    assert len(formulas(queues, discipline).moment(2).terms) == 5


@both
@pytest.mark.parametrize("power", [0, 5, 14])
def test_the_check_notices_any_changed_coefficient(formulas, discipline, power):
    good = formulas(6, discipline)
    product_check.confirm(good)
    for key in good.raw[1].terms:
        bad = good.raw[1] + Polynomial({key: RHO**power})
        with pytest.raises(derive.DeriveError, match="independent check"):
            product_check.confirm(replace(good, raw=(good.raw[0], bad)))


def test_a_faulty_derivation_writes_nothing(command, monkeypatch, tmp_path):
    monkeypatch.setattr(derivation, "RHO", RHO * 2)
    result = command("symmetric", 3)
    assert result.status == 1
    assert "independent check" in result.err
    assert not (tmp_path / "generated").exists()


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ((0, "gated"), "from 1 up"),
        ((2.5, "gated"), "2.5"),
        ((True, "gated"), "True"),
        ((2, "gatd"), "did you mean 'gated'"),
        ((2, "gated", 11), "limit of 10"),
        ((2, "gated", 2, "fast"), "method"),
        ((300, "gated"), "would take about .* limit=False"),
    ],
)
def test_bad_requests(arguments, message):
    with pytest.raises(derive.InputError, match=message):
        derive.symmetric(*arguments)


def test_a_moment_that_was_not_derived_is_refused():
    with pytest.raises(derive.InputError, match="moments=K"):
        derive.symmetric(2, "gated").moment(3)


def test_a_notebook_shows_typeset_mathematics(typeset):
    shown = derive.symmetric(2, "gated")._repr_latex_()
    assert r"\mathrm{E}[W^{2}]" in shown
    assert len(derive.symmetric(20, "gated")._repr_latex_()) < 2000
    page = r"\documentclass{article}\usepackage{amsmath}\usepackage[margin=1cm]{geometry}"
    typeset(rf"{page}\begin{{document}}{shown}\end{{document}}")


@both
def test_the_heavy_traffic_limit_is_sympys(formulas, discipline):
    rho = sympy.Symbol("rho")
    second = derive.symmetric(3, discipline).moment(2)
    heavy = sympy.cancel(second * (1 - 3 * rho) ** 2).subs(rho, sympy.Rational(1, 3))
    assert sympy.expand(heavy - limits.heavy_traffic(formulas(3, discipline), 2)) == 0


def test_extrapolation_covers_its_error():
    value, error = limits.many_queues([[fmpq(3 * n + 1, 2 * n + 1) for n in range(1, 21)]])
    assert abs(value - 1.5) <= error < 1e-9


@pytest.mark.parametrize(
    ("queues", "count", "kind"),
    [(20, None, "Inline"), (100, 1, "Inline"), (100, 2, "ThreadPoolExecutor"), (200, 2, "Process")],
)
def test_workers_are_started_only_where_they_pay(queues, count, kind):
    with derivation.local_workers(OneNRequest.of(queues, "gated"), count) as workers:
        assert kind in type(workers.executor).__name__
