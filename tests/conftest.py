import shutil
from collections import Counter
from functools import cache
from pathlib import Path
from types import SimpleNamespace

import pytest
from hypothesis import settings

from derive.cli import run

NOT_TYPESET = pytest.StashKey[bool]()

settings.register_profile("quick", derandomize=True, database=None, deadline=None, max_examples=40)
settings.register_profile("long", database=None, deadline=None, max_examples=5000)
settings.load_profile("quick")


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(items):
    """Of a test that is marked `slow_after(n)`, all cases but the first n are slow."""
    cases = Counter()
    for item in items:
        if marker := item.get_closest_marker("slow_after"):
            cases[item.function] += 1
            if cases[item.function] > marker.args[0]:
                item.add_marker(pytest.mark.slow)


@pytest.fixture(scope="session")
def root():
    return Path(__file__).parents[1]


@pytest.fixture
def command(capsys, tmp_path, monkeypatch):
    """Runs the command line in this process, in an empty folder."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path / ".cache"))

    def call(*arguments):
        status = run(list(map(str, arguments)))
        out, err = capsys.readouterr()
        return SimpleNamespace(status=status, out=out, err=err)

    return call


@pytest.fixture
def refusal(command):
    """The one line with which a command refuses its input."""

    def call(*arguments):
        result = command(*arguments)
        assert (result.status, result.out, result.err.count("\n")) == (2, "", 1), result
        return result.err

    return call


@pytest.fixture(scope="session")
def formulas():
    """Derives the formulas of a symmetric system, once for all tests."""
    import derive

    @cache
    def derived(queues, discipline, moments=2):
        return derive.symmetric(queues, discipline, moments)._formulas

    return derived


@pytest.fixture(scope="session")
def evaluator(formulas):
    """A freshly generated module."""
    from derive.emit.symmetric import measures, python

    @cache
    def module(*system):
        names = {}
        exec(python.module(measures.prepare(formulas(*system)), formulas(*system)), names)
        return SimpleNamespace(**names)

    return module


@pytest.fixture
def tex():
    """For a test that is about TeX and nothing else."""
    if not shutil.which("pdflatex"):
        pytest.skip("TeX is not installed")


@pytest.fixture
def typeset(request):
    """Compiles a document, and requires that no line is too wide.

    Without TeX the rest of the test still runs, and only if that passes is it reported as skipped.
    """
    from derive.emit.pdf import compile_document

    def check(document):
        if not shutil.which("pdflatex"):
            request.node.stash[NOT_TYPESET] = True
            return
        pdf, log = compile_document(document)
        assert pdf.startswith(b"%PDF")
        assert "Overfull" not in log

    return check


@pytest.hookimpl(wrapper=True)
def pytest_runtest_call(item):
    result = yield
    if item.stash.get(NOT_TYPESET, False):
        pytest.skip(
            "TeX is not installed, so the typesetting was left out; all other checks passed"
        )
    return result
