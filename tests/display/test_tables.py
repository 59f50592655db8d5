import copy
import csv
import dataclasses
import io
import json
import os
import pickle
import subprocess
import sys
import time
from dataclasses import replace

import pandas
import pytest
from hypothesis import given
from hypothesis import strategies as st

import derive
from derive.cli.output import show
from derive.cli.terminal import progress
from derive.display.digits import figure
from derive.display.layout import table_text
from derive.results.bounds import UpperBound
from derive.results.reports import Curve, Measure, SweepReport
from derive.tables import Table

QUEUE = {"arrival_rate": 0.1, "service": "exponential(mean=1)", "switchover": 0.5}


def ring(*queues):
    return derive.system(discipline="gated", queue=[QUEUE | keys for keys in queues])


@pytest.fixture(scope="module")
def report():
    system = ring({"name": "<b>Łódź"}, {"name": "B", "arrival_rate": 0.3})
    return derive.solve(system, tail=[10, 20], percentiles=[50, 90, 99, 99.9])


@given(st.floats(1e-12, 1e12), st.floats(1e-10, 100), st.booleans())
def test_what_is_printed_covers_the_figure(value, share, simulated):
    error = value * share
    text = figure(value, error, simulated)
    if error >= value:
        assert float(text.removeprefix("< ")) >= (value + error) * (1 - 1e-11)
    else:
        shown, _, doubt = text.partition(" ± ")
        assert abs(float(shown) - value) <= max(0.06 * error, 1e-6 * value)
        assert bool(doubt) == (simulated or error > value * 1e-7)


def test_a_wide_table_is_split_and_loses_nothing(report, monkeypatch):
    monkeypatch.setenv("COLUMNS", "300")
    whole = str(report)
    for width in (80, 50):
        monkeypatch.setenv("COLUMNS", str(width))
        assert max(map(len, str(report).splitlines())) <= width < max(map(len, whole.splitlines()))
        assert set(str(report).split()) == set(whole.split())


def test_a_report_shows_itself(report):
    wait = report["B"].wait
    assert f"{wait.percentiles[99]:.7g}" in str(report)
    assert f"<td>{wait.mean:.7g}</td>" in report._repr_html_()
    assert "&lt;b&gt;Łódź" in report._repr_html_()
    frame = pandas.DataFrame(report.rows()).set_index("name")
    assert frame.loc["B", "wait_percentiles_99.9"] == wait.percentiles[99.9]
    assert repr(report) == "<exact Report: 2 queues, load 0.4>"


def test_its_system_is_no_part_of_its_value(report):
    told = copy.copy(report).about(ring({}), ["wait"])
    assert told == report == pickle.loads(pickle.dumps(told))
    assert b"System" not in pickle.dumps(told)
    assert list(vars(told)) == [field.name for field in dataclasses.fields(told)]


def test_like_queues_take_one_row():
    text = str(derive.solve(ring({"name": "rx", "count": 40, "arrival_rate": 0.01})))
    assert text.count("rx1 to rx40") == 4 == text.count("rx1")
    cycles = derive.transient(ring({"count": 5, "arrival_rate": 0}), 2)
    assert str(cycles).count("Queue ") == str(cycles).count("Queue 1 to 5") == 1


def test_exact_and_simulated_figures_side_by_side(report):
    never = UpperBound(3e-6)
    errors = {"moment_errors": [None, 0.25], "tail_errors": {9: never}}
    wait = Measure([1.2345678, 20.123], {9: never}, **errors, method="simulated")
    queue = replace(report.queues[1], wait=wait, loss=0.01234, loss_error=0.0005)
    mixed = replace(report, queues=[queue], method="simulated", unit="ms")
    table = str(mixed).partition("Wait, in ms (exact; simulated where ± stands)\n")[2]
    assert table.splitlines()[2] == "B      1.234568  20.12 ± 0.25  < 3e-06"
    assert "0.01234 ± 0.0005" in str(mixed)
    (row,) = mixed.rows()
    assert (row["wait_tail_9"], row["wait_tail_9_is_upper_bound"], row["unit"]) == (
        3e-6,
        True,
        "ms",
    )


@pytest.mark.parametrize("method", ["exact", "simulate"])
@pytest.mark.parametrize(
    ("question", "asked"),
    [
        ("solve", {}),
        ("transient", {"cycles": 2}),
        ("sweep", {"loads": [0.5]}),
        ("optimize", {"vary": "discipline"}),
    ],
)
def test_every_answer_says_its_unit(question, asked, method):
    system = derive.system(queue=[QUEUE], unit="ms")
    report = getattr(derive, question)(system, method=method, precision="20%", **asked)
    assert report.to_dict()["unit"] == report.rows()[0]["unit"] == "ms"
    assert "in ms" in str(report)


def test_a_sweep_shows_its_errors(capsys):
    values, errors = [4e-13, 0.012345], [1e-11, 0.0011]
    curve = Curve("gated", "exact", values, 0.61234, "met " * 30, 1.22468, errors, 0.002)
    report = SweepReport("P(wait > 9)", [0.1, 0.5], [curve], 0.1, [])
    for cell in ("< 1.1e-11", "0.0123 ± 0.0011", "0.6123 ± 0.002", "1.2247 ± 0.004"):
        assert cell in str(report)
    assert max(map(len, str(report).splitlines())) <= 80
    show(report, json=False, csv=True)
    row = list(csv.DictReader(io.StringIO(capsys.readouterr().out)))[1]
    assert (row["error"], row["capacity_error"]) == ("0.0011", "0.002")


def test_json_has_no_nan(report, capsys):
    show(replace(report, conservation={"law": float("nan")}), json=True, csv=False)
    assert json.loads(capsys.readouterr().out)["conservation"] == {"law": None}


@pytest.fixture
def shell(tmp_path, root):
    """Runs `derive solve` on a small model, with the rest of a shell's line."""
    model = "name,arrival_rate,service,switchover,discipline\nŁódź,0.1,1,1,gated\n"
    (tmp_path / "m.csv").write_text(model, encoding="utf-8")

    def run(rest, **variables):
        line = f"'{sys.executable}' -m derive solve m.csv {rest}"
        environment = os.environ | {"PYTHONPATH": str(root)} | variables
        return subprocess.run(line, shell=True, cwd=tmp_path, env=environment, capture_output=True)

    return run


def test_csv_is_utf8_on_any_console(shell):
    assert "Łódź" in shell("--csv", PYTHONIOENCODING="cp1252").stdout.decode()


def test_closed_streams(shell):
    closed = shell(">&-")
    assert (closed.returncode, closed.stderr.count(b"\n")) == (1, 1)
    assert b"standard output is closed" in closed.stderr
    assert b"Wait (exact)" in shell("2>&- <&-").stdout


@pytest.mark.slow
def test_a_notebooks_backend_is_ignored(shell, tmp_path):
    run = shell("--plot p.png", MPLBACKEND="a_backend_that_is_not_installed")
    assert run.returncode == 0, run.stderr
    assert (tmp_path / "p.png").exists()


def test_an_early_end_of_file_is_no_interruption(command, monkeypatch):
    def load(*_, **__):
        raise EOFError("Ran out of input")

    monkeypatch.setattr(derive, "load", load, raising=False)
    result = command("solve", "m.toml")
    assert result.status == 1
    assert "ended too soon" in result.err


def test_progress_is_logged_during_one_long_step(capsys):
    with progress(quiet_seconds=0.05) as report:
        report("solving", 0.25)
        time.sleep(0.4)
    assert capsys.readouterr().err == "derive: solving: 25%\n"


def test_each_block_names_its_rows():
    rows = [{"rule": "gated", "N": n, "a": "x" * 30, "b": "y" * 30} for n in (2, 3)]
    lines = table_text(Table("Limits", "exact", rows), 50).splitlines()
    assert lines[-1].split() == ["gated", "3", "y" * 30]
