import ast
import re
import shlex
from pathlib import Path

import pytest
from sympy import Expr, symbols

from derive.emit.ordering import MathPrinter, PlainPrinter
from derive.emit.symmetric import latex, measures

ROOT = Path(__file__).parents[2]
RECIPE = re.search(r"\ngenerated:.*\n((\t.*\n)+)", (ROOT / "Makefile").read_text())[1].splitlines()


def contents(folder):
    paths = (path for path in folder.rglob("*") if path.suffix in (".py", ".tex"))
    return {path.relative_to(folder): path.read_bytes() for path in paths}


@pytest.mark.parametrize(
    "lines",
    [
        pytest.param([line for line in RECIPE if "--moments" not in line], id="two moments"),
        pytest.param(RECIPE, id="all", marks=pytest.mark.slow),
    ],
)
def test_the_committed_files_are_what_make_generated_writes(command, tmp_path, lines):
    for line in lines:
        words = [w.replace("examples/", f"{ROOT}/examples/") for w in shlex.split(line)[1:]]
        assert command(*words).status == 0

    fresh, committed = contents(tmp_path / "generated"), contents(ROOT / "generated")
    assert len(fresh) > (50 if lines == RECIPE else 40)
    assert [path for path in fresh if committed.get(path) != fresh[path]] == []


def test_modules_import_numpy_alone(root):
    for path in (root / "generated").glob("*.py"):
        nodes = ast.walk(ast.parse(path.read_text()))
        imports = [ast.unparse(n) for n in nodes if isinstance(n, ast.Import | ast.ImportFrom)]
        assert set(imports) - {"from fractions import Fraction"} == {"import numpy as np"}


@pytest.mark.parametrize("system", [(1, "exhaustive"), (5, "gated", 3), (3, "gated", 4)])
def test_higher_moments_fit_the_margins(formulas, typeset, system):
    typeset(latex.sheet([measures.prepare(formulas(*system))], "test"))


def test_a_large_system_prints_its_shape(formulas, typeset):
    document = latex.sheet([measures.prepare(formulas(50, "gated"))], "test")
    assert r"gated\_n50.py" in document
    assert len(document) < 6000
    typeset(document)


def test_the_order_of_terms_is_ours(monkeypatch):
    """SymPy's own changes between its releases."""
    for name in ("as_ordered_terms", "as_ordered_factors"):
        monkeypatch.setattr(Expr, name, lambda *_, **__: pytest.fail("SymPy's order was used"))
    a, b = symbols("a b")
    value = (5 - 2 * b) * (1 - a * b) ** 2 / (3 * b * (b - a)) - a / 2 + 1
    assert PlainPrinter().doprint(value) == "1 + (1 - a*b)**2*(5 - 2*b)/(3*b*(b - a)) - a/2"
    assert MathPrinter({a: "x"}).doprint(1 / (b - a) ** 2 - a) == r"\frac{1}{(b - x)^{2}} - x"
