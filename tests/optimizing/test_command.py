import csv
import json

import numpy as np
import pytest

import derive

MODEL = """\
# The line in hall 2.
Discipline = "gated"  # as installed
switchover = 0.5

[[queue]]
name = "busy"
arrival_rate = 0.5  # a minute
service = "empirical(file='times.csv')"

# The three small products.
[[queue]]
name = "small"
count = 3
arrival_rate = 0.05
service = 1  # measured
"""


@pytest.fixture(autouse=True)
def model(tmp_path):
    (tmp_path / "hall").mkdir()
    (tmp_path / "hall" / "m.toml").write_text(MODEL)
    (tmp_path / "hall" / "times.csv").write_text("time\n0.5\n1\n1.5\n")


@pytest.mark.parametrize("out", ["hall/better.toml", "better.toml", "elsewhere/better.toml"])
def test_the_file_keeps_the_comments_and_gives_the_gain(command, tmp_path, out):
    line = "optimise hall/m.toml --vary table --vary discipline --longest 6 --json --out"
    for _ in range(2):  # our own file may be replaced
        report = json.loads(command(*line.split(), out).out)
    text = (tmp_path / out).read_text()
    for comment in ("# The line in hall 2.", '"exhaustive"  # as installed', "0.5  # a minute"):
        assert comment in text
    assert ("times.csv" in text) == ("elsewhere" not in out)
    assert derive.load(out) == derive.system(**report["model"])
    waits = [queue.wait.mean for queue in derive.solve(derive.load(out)).queues]
    assert (0.5 * waits[0] + 0.05 * sum(waits[1:])) / 0.65 == pytest.approx(report["after"])
    assert (report["method"], report["proven"]) == ("exact", True)
    assert (tmp_path / "hall" / "m.toml").read_text() == MODEL


def test_a_search_at_another_load_keeps_the_rates_in_the_file(command, tmp_path):
    line = "optimize hall/m.toml --vary table,discipline --longest 5 --load 0.9 --json --out b.toml"
    report = json.loads(command(*line.split()).out)
    assert "arrival_rate = 0.5  # a minute" in (tmp_path / "b.toml").read_text()
    solved = json.loads(command("solve", "b.toml", "--load", 0.9, "--json").out)
    waits = [queue["wait"]["moments"][0] for queue in solved["queues"]]
    assert report["improved"]
    assert waits == pytest.approx([queue["after"] for queue in report["queues"]])


def test_a_group_whose_queues_come_to_differ(command, tmp_path):
    line = "optimize hall/m.toml --vary discipline --queue small2 --out better.toml"
    command(*line.split())
    rules = {queue.name: queue.discipline for queue in derive.load("better.toml").queues}
    assert list(rules) == ["busy", "small1", "small2", "small3"]
    assert rules["small2"] == "exhaustive" != rules["small1"]
    assert "service = 1  # measured" in (tmp_path / "better.toml").read_text()


def test_a_spreadsheet_as_a_table_a_plot_and_a_file(command, tmp_path):
    (tmp_path / "m.csv").write_text("name,load,service,switchover\n=a,0.6,1,1\nb,0.1,1,1\n")
    line = "optimize m.csv --vary discipline --csv --plot p.svg --out better.toml"
    rows = list(csv.DictReader(command(*line.split()).out.splitlines()))
    assert (rows[0]["name"], rows[0]["discipline_after"]) == ("'=a", "exhaustive")
    assert float(rows[0]["after"]) == pytest.approx(
        derive.solve(derive.load("better.toml"))["=a"].wait.mean
    )
    assert (tmp_path / "p.svg").stat().st_size > 5000


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ("--vary tabel", "did you mean 'table'"),
        ("--vary limits", "no queue has a limit"),
        ("--longest 3", "an entry for each of the 4 queues"),
        ("--longest 1000", "limit of 400"),
        ("--vary order --longest 9", "vary the table too"),
        ("--out hall/../hall/m.toml", "would replace the model"),
        ("--out hall/times.csv", "writes TOML"),
        ("--out better.xlsx", "writes TOML"),
        ("--percentile 95 --tail 3", "choose one"),
        ("--measure loss", "no queue here has a buffer"),
    ],
)
def test_bad_input_gets_one_message(refusal, options, message):
    assert message in refusal("optimize", "hall/m.toml", *options.split())


@pytest.mark.parametrize("name", ["machine.toml", "traffic-light.csv"])
def test_the_simulator_confirms_the_gain_of_an_example(command, root, name):
    def simulated(path):
        system = derive.load(path)
        queues = derive.simulate(system, 1, customers=500_000, workers=1).queues
        rates = [queue.customer_rate for queue in system.queues]
        return np.average([queue.wait.mean for queue in queues], weights=rates)

    source, options = root / "examples" / name, "--vary table,discipline --longest 6 --json"
    report = json.loads(command("optimize", source, *options.split(), "--out", "b.toml").out)
    assert report["gain"] > 0.02 * report["before"]
    assert simulated(source) - simulated("b.toml") == pytest.approx(report["gain"], rel=0.2)


def test_what_cannot_be_saved_is_refused_before_the_search(refusal, tmp_path, monkeypatch):
    monkeypatch.setattr("derive.analysis.optimizing.driver.optimize", None)
    (tmp_path / "m.json").write_text('[{"name": "a\\ud83d", "load": 0.2, "service": 1}]')
    assert "half of a character" in refusal("optimize", "m.json", "--out", "better.toml")
    assert "is not a folder" in refusal("optimize", "m.json", "--out", "m.json/x/better.toml")

    def read_only(dir):
        raise PermissionError(13, "Permission denied")

    monkeypatch.setattr("derive.files.TemporaryFile", read_only)
    for option, name in (("--out", "better.toml"), ("--plot", "better.png")):
        assert "Permission denied" in refusal("optimize", "m.json", option, name)
