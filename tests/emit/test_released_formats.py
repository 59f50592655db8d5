"""Files that earlier releases generated, in format_1/ and format_2/, work and can be replaced."""

import shutil
from fractions import Fraction as F
from pathlib import Path
from runpy import run_path

import pytest

SAMPLES = Path(__file__).with_name("format_1")
SERVICE, SWITCHOVER = (1, 2, 6, 24), (F(1, 2), F(3, 8), F(3, 8), F(15, 32))
MODEL = {"lam": F(1, 5), "b": 1, "c": F(1, 3), "d": 2, "p": F(1, 4)}
CASES = {
    "format_1/gated_n2": (
        ["symmetric", 2],
        lambda module: module["variance"](F(1, 5), *SERVICE[:3], *SWITCHOVER[:3]),
    ),
    "format_1/exhaustive_n1_m3": (
        ["symmetric", 1, "--moments", 3],
        lambda module: module["third_moment"](F(1, 5), *SERVICE, *SWITCHOVER),
    ),
    "format_1/rework_loop": (
        ["formula", SAMPLES.parents[2] / "examples/formulas/rework_loop.toml", "--moments", 1],
        lambda module: module["mean"]("inspect", **MODEL),
    ),
    "format_2/exhaustive_any": (
        ["symmetric", "any", "--discipline", "exhaustive"],
        lambda module: F(module["variance"](7, 0.1, *SERVICE[:3], 0.5, 0.375, 0.375)),
    ),
    "format_2/batch_orders": (
        ["formula", SAMPLES.parents[2] / "examples/formulas/batch_orders.toml"],
        lambda module: module["second_moment"](
            module["QUEUES"][0], **{name: F(str(x)) for name, x in module["EXAMPLE"].items()}
        ),
    ),
}
CASES["format_2/gated_n2"] = CASES["format_1/gated_n2"]


@pytest.mark.parametrize("stem", CASES)
def test_an_old_module_is_replaced_by_one_with_its_names_and_values(command, tmp_path, stem):
    arguments, value = CASES[stem]
    sample = SAMPLES.parent / f"{stem}.py.txt"
    path = shutil.copy(sample, tmp_path / sample.stem)
    old = run_path(str(path))
    assert command(*arguments, "--out", ".").status == 0
    assert path.read_bytes() != sample.read_bytes()
    new = run_path(str(path))
    assert {name for name in old if not name.startswith("_")} <= set(new)
    assert isinstance(value(old), F)
    assert value(new) == value(old)


def test_an_old_fragment_is_replaced(command, root, tmp_path):
    (tmp_path / "latex").mkdir()
    path = shutil.copy(SAMPLES / "gated_n2.tex", tmp_path / "latex/gated_n2.tex")
    assert command("symmetric", 2, "--out", ".").status == 0
    assert path.read_text() == (root / "generated/latex/gated_n2.tex").read_text()
