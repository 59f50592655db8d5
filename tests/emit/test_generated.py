import ast
import re
import shlex

import pytest

from derive.emit.symmetric import latex, measures


def test_the_committed_files_are_what_make_generated_writes(command, root, tmp_path):
    recipe = re.search(r"\ngenerated:.*\n((\t.*\n)+)", (root / "Makefile").read_text())[1]
    for line in recipe.splitlines():
        words = [w.replace("examples/", f"{root}/examples/") for w in shlex.split(line)[1:]]
        assert command(*words).status == 0

    def contents(folder):
        paths = (path for path in folder.rglob("*") if path.suffix in (".py", ".tex"))
        return {path.relative_to(folder): path.read_bytes() for path in paths}

    fresh, committed = contents(tmp_path / "generated"), contents(root / "generated")
    assert len(fresh) > 50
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
