import pickle
from dataclasses import replace

import pytest
import sympy
from flint import fmpq

import derive
from derive.symbolic.symmetric import limits as one_n_limits
from derive.symbolic.symmetric import sums
from derive.symbolic.symmetric.every_n import agreement, letters, limits
from derive.symbolic.symmetric.every_n.continuum import integral_of_cubes
from derive.symbolic.symmetric.every_n.formula import every_n
from derive.workers import Inline, Workers

both = pytest.mark.parametrize("discipline", ["exhaustive", "gated"])
HERE = Workers(Inline(), 1)
POINT = {
    "N": 5,
    "lam": "1/10",
    "rho": "1/10",
    "b2": 2,
    "b3": 6,
    "r": "1/2",
    "r2": "3/8",
    "r3": "3/8",
}


@pytest.fixture(scope="module")
def gated():
    return derive.symmetric("Any", "gated")


def sum_of_cubes(queues, rho):
    return agreement.open_sums(every_n("gated"), queues, HERE)["A"](rho)


def test_reference_values_of_the_sum_and_its_limit():
    assert sum_of_cubes(2, fmpq(1, 4)) == fmpq(1088, 335)
    assert float(sum_of_cubes(5, fmpq(1, 10))) == pytest.approx(10.328741211, abs=1e-9)
    assert [round(integral_of_cubes(x), 8) for x in (0, 0.5, 0.8)] == [1, 2.46295335, 6.59107809]


def test_the_public_form(gated):
    point = POINT | {"A": str(sum_of_cubes(5, fmpq(1, 10)))}
    mean, second = sympy.Rational(31, 8), sympy.Rational(11048805638677, 426601510478)
    assert [gated.moment(k).subs(point) for k in (1, 2)] == [mean, second]
    assert gated.variance().subs(point) == second - mean**2
    assert gated.moment(2).count(sympy.Symbol("A")) == 1
    assert isinstance(gated, derive.ClosedForm)
    assert (gated.queues, gated.discipline, gated.moments) == ("any", "gated", 2)
    assert gated != derive.symmetric(2, "gated")
    assert {pickle.loads(pickle.dumps(gated))} == {gated}
    with pytest.raises(derive.InputError, match="moments=K"):
        gated.moment(3)


def test_a_notebook_shows_the_formula_with_its_letters(gated, typeset):
    shown = gated._repr_latex_()
    assert r"\sum_{k \geq 1} h_k^3" in shown
    page = r"\documentclass{article}\usepackage{amsmath}\usepackage[margin=1cm]{geometry}"
    typeset(rf"{page}\begin{{document}}{shown}\end{{document}}")


@both
def test_the_check_notices_any_changed_term(discipline):
    good = every_n(discipline)
    for key, coefficient in good.raw[1].terms():
        change = letters.FORMULAS({key: coefficient * (letters.N - 1) * letters.FIELD_RHO**7})
        with pytest.raises(derive.DeriveError, match="factorial route at N=2"):
            agreement.confirm(replace(good, raw=(good.raw[0], good.raw[1] + change)), HERE)


def test_a_faulty_identity_writes_nothing(command, monkeypatch, tmp_path):
    right = sums._next_power_sum
    monkeypatch.setattr(sums, "_next_power_sum", lambda w, x, known: right(w, x, known) * (1 + x))
    result = command("symmetric", "any")
    assert result.status == 1
    assert "failed its check" in result.err
    assert not (tmp_path / "generated").exists()


@both
@pytest.mark.parametrize("order", [1, 2, 3])
def test_heavy_traffic_is_that_of_one_n(formulas, discipline, order):
    lam, b2, r = sympy.symbols("lam b2 r")
    general = limits.heavy_traffic(every_n(discipline, 3), order).as_expr()
    own = one_n_limits.heavy_traffic(formulas(4, discipline, 3), order)
    assert sympy.expand(general.subs({"N": 4, "R": 4 * r, "m2": 4 * lam * b2}) - own) == 0


@pytest.mark.slow_after(2)
@both
@pytest.mark.parametrize("power", [0, 1])
def test_light_traffic_is_that_of_one_n(discipline, power):
    lam, rho, b = sympy.symbols("lam rho b")
    for order in (1, 2):
        general = limits.light_traffic(every_n(discipline), order, power)
        for queues in (1, 3):
            own = derive.symmetric(queues, discipline).moment(order).subs(rho, lam * b)
            assert sympy.expand(own.diff(lam, power).subs(lam, 0) - general.subs("N", queues)) == 0


def test_both_disciplines_have_one_limit():
    exhaustive, gated = (every_n(discipline, 3).raw for discipline in ("exhaustive", "gated"))
    assert list(map(limits.at_infinity, exhaustive)) == list(map(limits.at_infinity, gated))
