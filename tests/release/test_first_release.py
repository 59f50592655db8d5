"""What a program written against the first release relies on.

`first_release.json` is what this file prints when it is run as a script, with the source of commit
8024991 on the path.
"""

import inspect
import json
import shlex
from contextlib import redirect_stdout
from io import StringIO
from pathlib import Path

import pytest
import typer

import derive
from derive.cli import app, run

EXAMPLES = Path(__file__).parents[2] / "examples"
STORED = Path(__file__).with_name("first_release.json")
COMMANDS = [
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


def differences(old, new, place="", is_exact=True):
    """Every key must still be there, and every exact value the same."""
    if isinstance(old, dict):
        is_exact &= old.get("method", "exact") == "exact"
        for key in old.keys() - {"notes"}:
            if key not in new:
                yield f"{place}/{key} is gone"
            else:
                compared = is_exact and not key.endswith("errors")
                yield from differences(old[key], new[key], f"{place}/{key}", compared)
    elif isinstance(old, list):
        for index, pair in enumerate(zip(old, new, strict=True)):
            yield from differences(*pair, f"{place}/{index}", is_exact)
    elif is_exact and old is not None:
        expected = pytest.approx(old, rel=2e-6) if isinstance(old, float) else old
        if new != expected:
            yield f"{place} was {old}, and is {new}"


@pytest.fixture(scope="module")
def released():
    return json.loads(STORED.read_text())


def test_names_arguments_and_flags_remain(released):
    now = interface()
    for name, old in released["functions"].items():
        new = now["functions"][name]
        by_position = [p for p in old if p[1] == "POSITIONAL_OR_KEYWORD"]
        assert new[: len(by_position)] == by_position
        assert [p for p in old if p not in new] == []
    for kind in ("classes", "flags"):
        for name, old in released[kind].items():
            assert set(old) - set(now[kind][name]) == set(), name


@pytest.mark.parametrize("line", COMMANDS)
def test_keys_and_exact_values_remain(released, line):
    assert list(differences(released["outputs"][line], output(line))) == []


if __name__ == "__main__":
    print(json.dumps(interface() | {"outputs": {line: output(line) for line in COMMANDS}}))
