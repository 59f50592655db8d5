"""What a program written against an earlier release relies on.

Each stored file is what this one prints when it is run as a script with that file's name, and with
the source of that release on the path: commit 8024991 for the first, and eea0376 for the second.
"""

import inspect
import json
import shlex
import sys
from contextlib import redirect_stdout
from functools import cache
from io import StringIO
from pathlib import Path

import pytest
import typer

import derive
from derive.cli import app, run

EXAMPLES = Path(__file__).parents[2] / "examples"
FIRST = [
    "solve machine.toml --moments 3 --tail 10 --percentile 99 --lengths 2 --size 1 --polls",
    "solve traffic-light.csv --queue west --load 0.9 --percentiles 50,95 --measure sojourn",
    "solve rework.toml --path cut,weld,inspect",
    "solve token-ring.toml --moments 1",
    "solve papers/boxma-scheduling.toml --queue 2 --size 0.5,4",
    "solve papers/bertsimas-star.toml",
    "transient papers/choudhury-overload.toml --cycles 6 --tail 40 --queue 1 --lengths 1",
    "sweep machine.toml --target 9 --loads 0.3:0.7:0.2 --discipline gated,exhaustive",
    "sweep machine.toml --measure sojourn --percentile 95 --target 20 --loads 0.5,0.8",
    "sweep machine.toml --measure at_poll --moment 2 --scheduling LCFS --queue hinges",
    "simulate rework.toml --customers 2e4 --seed 3 --tail 5 --percentile 90 --lengths 1 "
    "--size 1 --path cut,weld",
]
SECOND = [
    "solve papers/sidi-tandem.toml --moments 3 --percentile 95 --measure wait,number",
    "solve ../tests/model/format-2/optical-network.toml --tail 100 --percentile 99 "
    "--queue business1,home7",
    "solve ../tests/model/format-2/six-products.toml --moments 1 --precision 20%",
    "solve token-ring.toml --moments 1 --method simulate --precision 20% --workers 1",
    "simulate ../tests/model/format-2/new-keys.toml --customers 5000 --measure loss",
    "transient ../tests/model/format-2/new-keys.toml --cycles 3 --precision 20%",
    "transient machine.toml --cycles 4 --percentile 90 --queue hinges",
    "sweep machine.toml --tail 20 --target 1% --loads 0.3,0.6",
    "optimize machine.toml --vary table,discipline --longest 5",
    "optimize machine.toml --vary order --percentile 95",
]
ERRORS = {"tail": "tail_errors", "percentiles": "percentile_errors"}
COMMANDS = {"first_release.json": FIRST, "second_release.json": SECOND}


def parameters(function):
    return [[p.name, p.kind.name] for p in inspect.signature(function).parameters.values()]


def interface():
    names = {name: getattr(derive, name) for name in derive.__all__}
    commands = typer.main.get_command(app).commands
    return {
        "functions": {n: parameters(x) for n, x in names.items() if not inspect.isclass(x)},
        "classes": {
            name: sorted(a for a in {*dir(x), *getattr(x, "__annotations__", ())} if a[0] != "_")
            for name, x in names.items()
            if inspect.isclass(x)
        },
        "flags": {name: [o for p in c.params for o in p.opts] for name, c in commands.items()},
    }


def output(line):
    command, model, *options = shlex.split(line)
    with redirect_stdout(StringIO()) as text:
        assert run([command, str(EXAMPLES / model), *options, "--json"]) == 0
    return json.loads(text.getvalue())


def differences(old, new, place="", is_exact=True, error_of=None):
    """Every key must still be there, and every exact value the same, within the error it had."""
    if isinstance(old, dict):
        is_exact &= old.get("method", "exact") == "exact"
        for key in old.keys() - {"notes"}:
            if key not in new:
                yield f"{place}/{key} is gone"
            else:
                compared = is_exact and not key.endswith(("error", "errors"))
                error = old.get(ERRORS.get(key)) if error_of is None else error_of.get(key)
                yield from differences(old[key], new[key], f"{place}/{key}", compared, error)
    elif isinstance(old, list):
        for index, pair in enumerate(zip(old, new, strict=True)):
            yield from differences(*pair, f"{place}/{index}", is_exact)
    elif is_exact and old is not None:
        expected = old
        if isinstance(old, float):
            expected = pytest.approx(old, rel=2e-6, abs=error_of or 1e-12)
        if new != expected:
            yield f"{place} was {old}, and is {new}"


@cache
def stored(release):
    return json.loads(Path(__file__).with_name(release).read_text())


@pytest.mark.parametrize("release", COMMANDS)
def test_names_arguments_and_flags_remain(release):
    released = stored(release)
    now = interface()
    for name, old in released["functions"].items():
        new = now["functions"][name]
        by_position = [p for p in old if p[1] == "POSITIONAL_OR_KEYWORD"]
        assert new[: len(by_position)] == by_position
        assert [p for p in old if p not in new] == []
    for kind in ("classes", "flags"):
        for name, old in released[kind].items():
            assert set(old) - set(now[kind][name]) == set(), name


@pytest.mark.parametrize(("release", "line"), [(r, x) for r in COMMANDS for x in COMMANDS[r]])
def test_keys_and_exact_values_remain(release, line):
    assert list(differences(stored(release)["outputs"][line], output(line))) == []


if __name__ == "__main__":
    outputs = {line: output(line) for line in COMMANDS[sys.argv[1]]}
    print(json.dumps(interface() | {"outputs": outputs}))
