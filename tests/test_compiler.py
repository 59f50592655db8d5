"""The cache of machine code never changes or stops a result."""

import importlib
import logging
import sys

import numpy as np
import pytest
from numba import config

from derive import compiler


@pytest.fixture
def run(tmp_path, monkeypatch, caplog):
    """Compiles afresh a function whose constant lives in another folder: (value, was it a miss)."""
    (tmp_path / "loops").mkdir()
    source = "from far_constant import STEP\ndef shifted(x):\n    return x + STEP\n"
    (tmp_path / "loops" / "near_loop.py").write_text(source)
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.syspath_prepend(tmp_path / "loops")
    monkeypatch.setattr(sys, "dont_write_bytecode", True)
    monkeypatch.setattr(config, "CACHE_DIR", str(tmp_path / "cache"))
    caplog.set_level(logging.INFO, "derive")

    def call(step):
        (tmp_path / "far_constant.py").write_text(f"STEP = {step}\n")
        importlib.invalidate_caches()
        caplog.clear()
        function = importlib.import_module("near_loop").shifted
        value = compiler.compiled(function, name="it")(10)
        del sys.modules["near_loop"], sys.modules["far_constant"]
        return value, "compiling it" in caplog.text

    return call


def test_a_constant_from_elsewhere_changes(run):
    assert [run(1), run(1), run(2), run(2)] == [(11, True), (11, False), (12, True), (12, False)]


def test_a_damaged_file_is_replaced(run, tmp_path):
    run(1)
    (path,) = tmp_path.glob("cache/*/*.nbc")
    whole = path.read_bytes()
    flipped = whole[:900] + bytes([whole[900] ^ 1]) + whole[901:]
    for damaged in (b"", whole[:900], flipped):
        path.write_bytes(damaged)
        assert [run(1), run(1)] == [(11, True), (11, False)]


def test_a_cache_that_cannot_be_written(run, tmp_path):
    run(1)
    (path,) = tmp_path.glob("cache/*/*.nbc")
    path.unlink()
    path.mkdir()
    assert [run(1), run(1)] == [(11, True), (11, True)]


def test_the_compiler_is_switched_off(run, monkeypatch):
    monkeypatch.setattr(config, "DISABLE_JIT", True)
    assert run(1) == (11, False)

    def square_in_place(cells):
        cells[0] = cells[0] * cells[0] % 1_000_003

    cells = np.array([999_999], np.int32)
    compiler.compiled(square_in_place)(cells)
    assert cells[0] == 16


def test_this_numba_lets_us_leave_out_the_counting_of_references():
    assert compiler._options()["_nrt"] is False


def test_a_numba_without_a_private_name_only_costs_time(run, monkeypatch):
    monkeypatch.delattr("numba.core.caching.CompileResultCacheImpl.check_cachable")
    assert [run(1), run(1)] == [(11, True), (11, True)]
    monkeypatch.delitem(sys.modules, "derive.compiler_cache")
    monkeypatch.delattr("numba.core.caching.FunctionCache")
    assert run(2) == (12, True)
