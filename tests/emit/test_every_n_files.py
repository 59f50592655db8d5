import re
from fractions import Fraction as F
from importlib import import_module

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import derive
from derive.emit.every_n import latex
from derive.emit.pdf import compile_document
from derive.symbolic.symmetric.every_n.continuum import ACCURACY, integral_of_cubes
from derive.symbolic.symmetric.every_n.formula import every_n
from generated import exhaustive_any, gated_any, gated_n5

both = pytest.mark.parametrize("discipline", ["exhaustive", "gated"])
GOOD = {"n": 5, "lam": 0.1, "b": 1, "b2": 2, "b3": 6, "r": 0.5, "r2": 0.375, "r3": 0.375}
LOADS = st.integers(0, 990).map(lambda k: F(k, 1000)) | st.integers(3, 12).map(
    lambda k: F(1, 10**k)
)
MEANS = st.integers(-4, 4).map(lambda k: F(7, 3) * F(10) ** k)
SCVS = st.integers(0, 30).map(lambda k: F(k, 10))


def gamma(mean, scv, count):
    return list(np.cumprod([mean * (1 + k * scv) for k in range(count)]))


def test_the_reference_values():
    thousand = 1000, 0.0008, 1, 2, 6, 1e-3, 1e-6, 1e-9
    assert gated_any.second_moment(*thousand) == pytest.approx(99.819027404, abs=1e-9)
    assert exhaustive_any.second_moment(*thousand) == pytest.approx(99.798348154, abs=1e-9)
    for module in (gated_any, exhaustive_any):
        limit = module.second_moment_at_infinity(0.8, 1, 2, 6, 1)
        assert limit == pytest.approx(99.8485750, abs=1e-7)


@both
@given(st.sampled_from([1, 2, 3, 4, 9, 25, 50]), LOADS, MEANS, SCVS, MEANS, SCVS)
def test_two_moments_against_exact_arithmetic(evaluator, discipline, n, load, b, c, r, d):
    module, own = import_module(f"generated.{discipline}_any"), evaluator(n, discipline)
    exact = [load / n / b, *gamma(b, c, 3), *gamma(r, d, 3)]
    for name in ("second_moment", "variance"):
        expected = float(getattr(own, name)(*exact))
        assert getattr(module, name)(n, *map(float, exact)) == pytest.approx(expected, 1e-12, 0)


@both
@given(st.integers(1, 5), LOADS, MEANS, SCVS, MEANS, SCVS)
def test_three_moments_against_exact_arithmetic(discipline, n, load, b, c, r, d):
    module, own = (import_module(f"generated.{discipline}_{x}_m3") for x in ("any", f"n{n}"))
    exact = [load / n / b, *gamma(b, c, 4), *gamma(r, d, 4)]
    floats = n, *map(float, exact)
    assert module.third_moment(*floats) == pytest.approx(float(own.third_moment(*exact)), 1e-12, 0)
    assert module.skewness(*floats) == pytest.approx(own.skewness(*exact), 1e-9, 1e-9)


@both
def test_many_queues_against_the_numeric_engine(discipline):
    queue = {"count": 70, "arrival_rate": 0.01, "service": "exponential(mean=1)"}
    system = derive.system(queue=[queue], discipline=discipline, switchover="erlang(k=2, mean=0.5)")
    expected = derive.solve(system, 3, queues="1", measures="wait")["1"].wait.moments[2]
    module = import_module(f"generated.{discipline}_any_m3")
    third = module.third_moment(70, 0.01, 1, 2, 6, 24, *gamma(0.5, 0.5, 4))
    assert third == pytest.approx(expected, rel=1e-10)


@pytest.mark.parametrize("load", [1e-9, 0.1, 0.5, 0.9, 0.99])
def test_the_limit_against_the_integral(load):
    m2, m3 = 2 * load, 6 * load
    rest = ((1 + load) * m2**2 / (3 * load) + m2 + 1 / 3) / (1 - load) ** 2
    expected = integral_of_cubes(load) / 3 * (m3 - m2**2 / load) + rest
    assert gated_any.second_moment_at_infinity(load, 1, 2, 6, 1) == pytest.approx(
        expected, ACCURACY
    )


@both
def test_a_billion_queues_are_next_to_the_limit(discipline):
    module, n = import_module(f"generated.{discipline}_any_m3"), 10**9
    for name, size in (("mean", 2), ("second_moment", 3), ("variance", 3), ("third_moment", 4)):
        service = gamma(1, 2, size)
        value = getattr(module, name)(n, 0.7 / n, *service, *gamma(3 / n, 0, size))
        limit = getattr(module, f"{name}_at_infinity")(0.7, *service, 3)
        assert value == pytest.approx(limit, rel=1e-8)
        assert value != pytest.approx(limit, rel=1e-12)


@pytest.mark.parametrize("module", [gated_any, exhaustive_any])
def test_n_broadcasts(module):
    n, load = np.array([1, 2, 19, 20, 21, 64, 10**9])[:, None], np.linspace(0, 0.9, 4000)
    table = module.second_moment(n, load / n, 1, 2, 6, 1, 2, 6)
    for row, size in zip(table, n.flat, strict=True):
        assert row == pytest.approx(
            module.second_moment(size, load / size, 1, 2, 6, 1, 2, 6), 1e-13
        )
    assert module.second_moment([], 0.1, 1, 2, 6, 1, 2, 6).shape == (0,)
    assert module.second_moment_at_infinity(load, 1, 2, 6, [[0], [1]]).shape == (2, 4000)


def test_zeros_and_other_kinds_of_number():
    for change in ({"lam": 0}, {"r": 0, "r2": 0, "r3": 0}, {"b": 0, "b2": 0, "b3": 0}):
        point = GOOD | change
        own = gated_n5.second_moment(*list(point.values())[1:])
        assert gated_any.second_moment(**point) == pytest.approx(own, rel=1e-13)
    expected = gated_any.second_moment(**GOOD)
    for change in ({"n": 5.0}, {"n": np.uint8(5)}, {k: F(str(x)) for k, x in GOOD.items()}):
        value = gated_any.second_moment(**GOOD | change)
        assert (type(value), value) == (float, pytest.approx(expected, rel=1e-14))
    assert gated_any.second_moment_at_infinity(0, 0, 0, 0, F(3)) == pytest.approx(3)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        *(
            ({"n": n}, "whole number from 1")
            for n in (0, -1, 2.5, 10**9 + 1, np.inf, np.nan, 10**30)
        ),
        ({"n": "any"}, "not a real number"),
        ({"n": [5, 10]}, "= 1: unstable"),
        ({k: F(str(x)) for k, x in GOOD.items()} | {"n": 49, "lam": F(1, 49)}, "= 1: unstable"),
        ({"lam": -1}, "lam = -1"),
        ({"b3": 3}, "b3 = 3"),
        ({"r2": np.nan}, "r2 = nan"),
    ],
)
def test_bad_values_are_named(change, message):
    with pytest.raises(ValueError, match=message):
        gated_any.second_moment(**GOOD | change)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ((1, 1, 2, 6, 1), "load = 1: unstable"),
        ((-0.1, 1, 2, 6, 1), "load = -0.1"),
        ((0.5, 1, 2, 6, -1), "r = -1"),
        ((0.5, 1, 0.5, 6, 1), "b2 = 0.5"),
        ((0.5, 0, 0, 0, 1), "give no load"),
    ],
)
def test_bad_values_at_infinity(arguments, message):
    with pytest.raises(ValueError, match=message):
        gated_any.second_moment_at_infinity(*arguments)


def shown_moments(module, **values):
    """Runs the definitions and the formulas in a module's docstring."""
    for name, text in re.findall(r"(?m)^    ([GV]\d) = (.*)", module.__doc__):
        values[name] = eval(text, values)
    return [
        eval(text, values)
        for text in re.findall(r"(?s)W[*\d]*\] = (\(.*?\n    \))", module.__doc__)
    ]


@both
@pytest.mark.parametrize("size", ["any_m3", "n2_m3", "n3", "n8"])
def test_the_docstring_gives_the_formula(discipline, size):
    module = import_module(f"generated.{discipline}_{size}")
    n, lam = 4 if module.N == "any" else module.N, 0.1
    service, switchover = gamma(1, 2, 4), gamma(0.7, 0.5, 4)
    w, x = (n, lam) if discipline == "gated" else (n - 1, lam / (1 - lam))
    h = []
    for k in range(400):
        h.append((k < w) + x * sum(h[-w:]))
    values = {"A": sum(v**3 for v in h), "F": sum(v**4 for v in h), "N": n, "lam": lam, "rho": lam}
    values |= {"Q": sum(v**3 * sum(h[k + 1 :]) for k, v in enumerate(h))}
    values |= dict(
        zip(["b", "b2", "b3", "b4", "r", "r2", "r3", "r4"], service + switchover, strict=True)
    )
    values |= {"C": n * 0.7 / (1 - n * lam), "var": switchover[1] - 0.7**2}
    expected = [
        getattr(import_module(f"generated.{discipline}_any_m3"), name)(
            n, lam, *service[:k], *switchover[:k]
        )
        for k, name in enumerate(["mean", "second_moment", "third_moment"], start=2)
    ]
    assert shown_moments(module, **values) == pytest.approx(expected[: 2 + ("m3" in size)], 1e-11)


def test_a_long_formula_says_where_it_is(evaluator):
    assert "too long to show here: see latex/gated_n50.tex" in evaluator(50, "gated").__doc__


@pytest.mark.parametrize(("n", "stem"), [(3, "gated_n3"), ("any", "gated_any")])
def test_a_form_writes_what_the_command_writes(root, tmp_path, n, stem):
    form = derive.symmetric(n, "gated")
    written = form.write(str(tmp_path))
    assert written == [tmp_path / f"{stem}.py", tmp_path / "latex" / f"{stem}.tex"]
    for path in written:
        assert path.read_bytes() == (root / "generated" / path.relative_to(tmp_path)).read_bytes()
    assert form.latex() == written[1].read_text()
    written[0].write_text("mine")
    with pytest.raises(derive.InputError, match="not generated by"):
        form.write(tmp_path)
    assert written[0].read_text() == "mine"


@pytest.mark.slow_after(1)
@pytest.mark.usefixtures("tex")
@pytest.mark.parametrize(("moments", "pages"), [(1, "1 page"), (2, "2 pages"), (3, "3 pages")])
def test_the_sheet(moments, pages):
    document = latex.sheet([every_n(d, moments) for d in ("exhaustive", "gated")], "test")
    _, log = compile_document(document)
    assert f"({pages}," in log
    assert "Overfull" not in log
