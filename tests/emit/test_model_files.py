import runpy
from fractions import Fraction
from types import SimpleNamespace

import numpy as np
import pytest
from sympy import Rational

import derive
from derive.emit.general import latex as model_latex
from derive.emit.general import python as model_python
from derive.symbolic.general.driver import derivation

AWKWARD = r"""
[[queue]]
name = "a\"b'c %_{x}\\ \"\"\" \u4e2d é"
arrival_rate = "lambda"
service = "moments(E, I, S)"
switchover = "N + x0 + np + rho + r + v"
[[queue]]
name = "$#&~^"
arrival_rate = "λ1"
service = "gamma(mean=queue, scv=gamma)"
switchover = "µ + lam1 + lambda_ + P_1 + rho_1 + W"
"""


def load(path):
    return SimpleNamespace(**runpy.run_path(str(path)))


@pytest.fixture(scope="module")
def two(root):
    return load(root / "generated/two_queues.py")


def test_fractions_give_the_sympy_value_exactly(two, root):
    form = derive.formula(derive.load(root / "examples/formulas/two_queues.toml"))
    point = {name: Fraction(str(x)) for name, x in two.EXAMPLE.items()}
    exact = form.moment(2, "B").subs({name: Rational(x) for name, x in point.items()})
    assert two.second_moment("B", **point) == Fraction(exact.p, exact.q)
    assert two.second_moment("B", **two.EXAMPLE) == pytest.approx(float(exact), rel=1e-12)


def test_arrays_broadcast_and_a_mean_needs_no_third_moment(two):
    point = {name: x for name, x in two.EXAMPLE.items() if not name.endswith("_3")}
    rates = np.linspace(0, point["lam1"], 30000).reshape(3, -1)
    waits = two.mean("A", **point | {"lam1": rates})
    assert waits.shape == rates.shape
    assert waits[-1, -1] == two.mean("A", **point)


@pytest.mark.parametrize(
    ("change", "error", "cause"),
    [
        ({"lam1": 1e3}, ValueError, "load below 1"),
        ({"r1": -1}, ValueError, "r1 = -1"),
        ({"b1_2": 0}, ValueError, "b1_2 = 0"),
        ({"lam": 1}, TypeError, "no symbol 'lam'"),
        ({"queue": "C"}, ValueError, "no queue 'C'"),
        (dict.fromkeys(["r1", "r1_2", "r1_3", "r2", "r2_2", "r2_3"], 0), ValueError, "by zero"),
    ],
)
def test_bad_arguments(two, change, error, cause):
    with pytest.raises(error, match=cause):
        two.mean(**{"queue": "A"} | two.EXAMPLE | change)


def module_of(*queues):
    names, system = {}, derive.system(queue=queues, discipline="gated", switchover=0.5)
    exec(model_python.module(derivation(system, 2, True), "model"), names)
    return SimpleNamespace(**names)


@pytest.mark.parametrize(("p", "q"), [(0.8, 0.2), (0.1, 0.9), (0.7, 0.3)])
def test_routes_that_trap_customers_are_refused(p, q):
    first = {"arrival_rate": 0.1, "service": 1, "route": {"1": "p", "2": "q"}}
    module = module_of(first, {"service": 1, "route": {"1": 1}})
    with pytest.raises(ValueError, match=r"circle for ever|load below 1|cannot leave"):
        module.mean("1", p=p, q=q)


def test_each_moment_needs_its_own_pareto_shape():
    module = module_of({"arrival_rate": 0.2, "service": "pareto(mean=b, shape=a)"})
    # One gated queue waits (λb₂ + (1 + ρ)r)/(2(1 − ρ)), and here b₂ = 1 + 1/(a(a − 2)) = 1.8.
    assert module.mean("1", b=1, a=2.5) == pytest.approx((0.2 * 1.8 + 1.2 * 0.5) / 1.6)
    assert module.load(b=1, a=1.5) == pytest.approx(0.2)
    for shape in (3, 3 - 1e-10):
        with pytest.raises(ValueError, match="Pareto shape above 3"):
            module.second_moment("1", b=1, a=shape)


def test_a_sum_with_given_moments_stays_exact():
    module = module_of({"arrival_rate": "lam", "service": "moments(b, 0.02, 0.006) + 0.2"})
    point = {"lam": Fraction(1), "b": Fraction(1, 10)}
    assert module.load(**point) == Fraction(3, 10)
    assert module.mean("1", **point) == (Fraction(1, 10) + Fraction(13, 20)) / Fraction(7, 5)


def test_sympys_rationals_are_exact_too(root):
    ring = load(root / "generated/ring_load.py")
    assert ring.mean("desk1", rho=Rational(1, 2)) == ring.mean("desk1", rho=Fraction(1, 2))


def test_a_missing_symbol_is_named(two):
    with pytest.raises(TypeError, match="is missing"):
        two.mean("A", lam1=0.1)


def test_long_polynomials_stay_accurate_in_floats(typeset):
    queues = [
        {"arrival_rate": f"{k}/36*x", "service": 1, "switchover": k / 10} for k in range(1, 9)
    ]
    system = derive.system(queue=queues, discipline="exhaustive")
    result, names = derivation(system, 1, True), {}
    exec(model_python.module(result, "ring"), names)
    loads = [0, 0.3, 0.9, 0.999]
    exact = [float(names["mean"]("3", x=Fraction(x))) for x in loads]
    assert names["mean"]("3", x=loads) == pytest.approx(exact, rel=1e-11)
    typeset(model_latex.document(result, "ring.py"))


def test_names_stay_the_users(command, tmp_path, typeset):
    stem = "it's 100%_{a}\\b coding=cp037"
    (tmp_path / f"{stem}.toml").write_text(AWKWARD, encoding="utf-8")
    run = command("formula", f"{stem}.toml", "--moments", 1)
    assert "lambda is spelled lambda__" in run.out
    module, system = load(tmp_path / "generated" / f"{stem}.py"), derive.load(f"{stem}.toml")
    assert [queue.name for queue in system.queues] == module.QUEUES
    assert {"E", "I", "S", "np", "λ1", "queue_", "\u03bc"} < set(module.SYMBOLS)
    spelled = model_python.spellings(name for name, _ in system.names)
    point = {name: module.EXAMPLE[spelling] for name, spelling in spelled.items()}
    numbers = system.converted(lambda x: x if isinstance(x, float) else float(x.subs(point)))
    for queue in derive.solve(numbers, 1).queues:
        assert module.mean(queue.name, **module.EXAMPLE) == pytest.approx(queue.wait.mean)
    typeset(model_latex.document(derivation(system, 1, True), f"{stem}.py"))


@pytest.mark.parametrize(
    "name",
    [
        "formulas/two_queues.toml",
        "formulas/rework_loop.toml",
        "formulas/ring_load.toml",
        "formulas/batch_orders.toml",
        "traffic-light.csv",
    ],
)
def test_the_examples_fit_the_page(root, typeset, name):
    result = derivation(derive.load(root / "examples" / name), None, True)
    typeset(model_latex.document(result, name))


@pytest.mark.slow_after(1)
@pytest.mark.parametrize("discipline", ["globally-gated", "exhaustive"])
def test_integrals_are_arguments(discipline, typeset):
    queue = {"arrival_rate": "lam", "service": "lognormal(mean=b, scv=1)", "switchover": "r"}
    queues = [queue | {"scheduling": rule} for rule in ("PS", "SJF", "ROS")]
    result, names = derivation(derive.system(queue=queues, discipline=discipline), 2, True), {}
    exec(model_python.module(result, "sizes"), names)
    with pytest.raises(TypeError, match="the mean over X of"):
        names["mean"]("2", lam=0.1, b=1, r=1)
    typeset(model_latex.document(result, "sizes.py"))


def test_a_file_of_the_users_is_kept(refusal, root, tmp_path):
    (tmp_path / "ring_load.py").write_text("mine")
    assert "not generated" in refusal(
        "formula", root / "examples/formulas/ring_load.toml", "--out", "."
    )
    assert (tmp_path / "ring_load.py").read_text() == "mine"


def test_long_numbers_fit_floats_and_the_page(typeset):
    sizes = [round(0.381 + 0.703 * k + k * k / 1000, 3) for k in range(30)]
    queue = {"arrival_rate": 0.05, "service": f"empirical({sizes})", "scheduling": "SJF"}
    words = {"queue": [queue | {"name": "n" * 150}], "discipline": "exhaustive"}
    result, names = derivation(derive.system(**words, switchover="r"), 2, True), {}
    exec(model_python.module(result, "sizes"), names)
    expected = derive.solve(derive.system(**words, switchover=0.5)).queues[0].wait.moments[1]
    assert names["second_moment"]("n" * 150, r=0.5) == pytest.approx(expected)
    typeset(model_latex.document(result, "sizes.py"))


def test_a_form_writes_what_the_command_does(root, tmp_path):
    form = derive.formula(derive.load(root / "examples/formulas/batch_orders.toml"))
    module, fragment = form.write(tmp_path, "batch_orders")
    committed = (root / "generated/latex/batch_orders.tex").read_text()
    assert fragment.read_text() == form.latex("batch_orders") == committed
    assert load(module).EXAMPLE == load(root / "generated/batch_orders.py").EXAMPLE
    module.write_text("mine")
    with pytest.raises(derive.InputError, match="not generated"):
        form.write(tmp_path, "batch_orders")
    with pytest.raises(derive.InputError, match="without a folder"):
        form.write(tmp_path, "../other")


@pytest.mark.parametrize(("size", "cause"), [(2.5, "k to be a whole number"), (0, "1 <= k")])
def test_a_batch_is_a_whole_number(tmp_path, size, cause):
    queue = {"arrival_rate": 0.1, "batch": "k", "service": 1, "switchover": 0}
    module = load(derive.formula(derive.system(queue=[queue])).write(tmp_path)[0])
    assert module.mean("1", k=[1, 5]) == pytest.approx([1 / 18, 4.5])
    with pytest.raises(ValueError, match=cause):
        module.mean("1", k=size)


def test_greek_names_stay_apart_from_the_letters_after_them(typeset):
    queues = [
        {"arrival_rate": "λ", "service": "mu", "route": {"2": "pi"}, "switchover": "tau"},
        {"service": "beta", "route": {"1": "rho"}, "batch": "kappa", "arrival_rate": "λ"},
    ]
    result = derivation(derive.system(queue=queues, switchover="tau"), 1, True)
    typeset(model_latex.document(result, "greek.py"))
