"""The manual is held to the code."""

import doctest
import re
import shlex
import sys
import tomllib
from pathlib import Path

import pytest
import typer

import derive
from derive.analysis import plan
from derive.analysis.figures import Figure
from derive.analysis.methods import METHODS
from derive.budgets import LARGEST_N
from derive.cli import app
from derive.model.distributions import FAMILIES
from derive.reading.builder import QUEUE_KEYS

ROOT = Path(__file__).parents[1]
SIMULATING = ("solve", "simulate", "transient", "sweep")
PAGES = [*sorted(ROOT.glob("*.md")), *sorted(ROOT.glob("docs/**/*.md"))]
LONG_PAGES = ("find-a-capacity.md", "get-a-number.md", "findings.md")


def page(name):
    return (ROOT / "docs" / name).read_text(encoding="utf-8")


def case(path):
    marks = pytest.mark.slow if path.name in LONG_PAGES else ()
    return pytest.param(path, id=path.name, marks=marks)


@pytest.mark.parametrize("path", list(map(case, PAGES)))
def test_examples_and_links(path, command, tmp_path, monkeypatch):
    (tmp_path / "examples").symlink_to(ROOT / "examples")
    monkeypatch.setattr(sys, "path", [str(tmp_path), *sys.path])
    text, names = path.read_text(encoding="utf-8"), {}
    for language, block in re.findall(r"(?ms)^```(\w+)\n(.*?)^```", text):
        if language == "toml":
            derive.system(**tomllib.loads(block))
            if name := re.match(r"# (\S+\.toml)", block):
                Path(name[1]).write_text(block)
        elif language == "pycon":
            example = doctest.DocTestParser().get_doctest(block, names, path.name, None, 0)
            assert not doctest.DocTestRunner().run(example, clear_globs=False).failed
            names = example.globs
        elif language == "console":
            for line, shown in re.findall(r"(?m)^\$ derive (.*)\n((?:[^$].*\n)*)", block):
                words = shlex.split(line)
                if not shown and words[0] in SIMULATING:  # only that it runs, so briefly
                    words += ["--max-seconds", "1"]
                result = command(*words)
                assert result.status == 0, result.err
                assert doctest.OutputChecker().check_output(
                    shown or "...", result.out, doctest.ELLIPSIS
                )
    for target, _, anchor in (x.partition("#") for x in re.findall(r"]\(([a-z./#][^) ]*)\)", text)):
        linked = path.parent / (target or path.name)
        assert linked.exists()
        if anchor:
            headings = re.findall(r"(?m)^#+ (.*)", linked.read_text(encoding="utf-8").lower())
            assert anchor in [re.sub(r"[^\w -]", "", x).replace(" ", "-") for x in headings]


def test_the_public_names():
    classes = "ClosedForm DeriveError InputError ModelForm Report System"
    functions = "formula load optimize simulate solve sweep symmetric system transient"
    assert " ".join(derive.__all__) == f"{classes} {functions}"
    for name in derive.__all__:
        assert getattr(derive, name).__doc__
        assert name in page("python.md")


def test_the_reference_is_whole():
    for name, command in typer.main.get_command(app).commands.items():
        options = [o for parameter in command.params for o in parameter.opts if o[0] == "-"]
        assert [x for x in (f"derive {name}", *options) if x not in page("command-line.md")] == []
    assert [x for x in (*QUEUE_KEYS, *FAMILIES) if f"`{x}" not in page("model-file.md")] == []
    for route, sizes in LARGEST_N.items():
        assert " | ".join(map(str, (route, *sizes))) in page("coverage.md")


GATE, ROUTE, BATCH = {"discipline": "globally-gated"}, {"route": {"2": 0.2}}, {"batch": 2}
EMPTY, RENEWAL = {"discipline": "exhaustive"}, {"interarrival": "erlang(k=2, mean=3)"}
RANDOM = {"server": {"transitions": [[0.5, 0.5], [1, 0]]}}
FEATURES = {
    "gated and exhaustive": [{}, EMPTY],
    "globally gated": [GATE],
    "polling table": [{"server": {"table": ["1", "2", "1"]}}],
    "LCFS or ROS, gated": [{"scheduling": "LCFS"}, {"scheduling": "ROS"}],
    "PS or SJF, gated": [{"scheduling": "PS"}, {"scheduling": "SJF"}],
    **{f"{x}, exhaustive": [EMPTY | {"scheduling": x}] for x in ("LCFS", "ROS", "SJF", "PS")},
    "customer routes": [ROUTE],
    "batches": [BATCH],
    "routes or batches with LCFS or ROS": [
        ROUTE | {"scheduling": "LCFS"},
        BATCH | {"scheduling": "ROS"},
    ],
    "server in random order": [RANDOM],
    "renewal arrivals": [RENEWAL],
    "k=1 or decrementing, identical queues": [
        {"discipline": x} for x in ("gated(k=1)", "decrementing")
    ],
    "other limits on a visit, or a fixed visit": [
        {"discipline": x, "service": 1}
        for x in ("limited(k=2)", "gated(time=3)", "exhaustive(window=3)", "fixed(window=3)")
    ],
    "a buffer or a setup": [{"buffer": 5}, {"setup": 1}],
    "routes or batches with PS or SJF": [
        ROUTE | {"scheduling": "PS"},
        BATCH | {"scheduling": "SJF"},
    ],
    "a global gate with routes, batches, random order or renewal arrivals": [
        GATE | other for other in (ROUTE, BATCH, RANDOM, RENEWAL)
    ],
}
COLUMNS = (
    Figure.MEAN,
    Figure.SECOND_MOMENT,
    Figure.HIGHER_MOMENTS,
    Figure.TAILS,
    Figure.LENGTH_CHANCES,
)


def coverage(system):
    """What the engines really give."""

    def cells(engine, **options):
        try:
            queue = engine(system, 3, tail=[3], lengths=1, queues="1", measures="wait", **options)[
                "1"
            ]
        except derive.InputError:
            return [None] * 5
        values = *queue.wait.moments, queue.wait.tail[3], queue.number.probabilities[1]
        return [None if value is None else queue.method for value in values]

    def has_formula(order):
        try:
            return derive.formula(system, order).moment(order, "1") != 0
        except derive.InputError:
            return False

    pairs = zip(
        cells(derive.solve, method="exact"), cells(derive.simulate, customers=20_000), strict=True
    )
    highest = next((order for order in (3, 2, 1) if has_formula(order)), 0)
    return [
        *(solved or simulated for solved, simulated in pairs),
        ("none", "1", "2", "any")[highest],
    ]


def test_the_coverage_table():
    lines = re.search(r"\| Feature.*\n.*\n((?:\|.*\n)+)", page("coverage.md"))[1].splitlines()
    table = {name: cells for name, *cells in (line.strip("| ").split(" | ") for line in lines)}
    assert list(table) == list(FEATURES)
    for name, variants in FEATURES.items():
        for keys in variants:
            arrivals = {} if "interarrival" in keys else {"arrival_rate": 0.1}
            shared = {"service": "exponential(mean=1)", "switchover": 0.5, **arrivals}
            system = derive.system(queue=[{"count": 2}], **shared | keys)
            declared = plan.coverage(METHODS, system)
            assert [declared[figure] for figure in COLUMNS] == table[name][:-1], name
            assert coverage(system) == table[name], name
