"""Each concept has one home in the source, and each name one meaning."""

import ast
import inspect
import re
from collections import defaultdict
from dataclasses import replace
from pathlib import Path

import pytest

import derive
from derive.model.rules import Discipline, Scheduling

SOURCE = Path(derive.__file__).parent
TREES = {
    path.relative_to(SOURCE).as_posix(): ast.parse(path.read_text(encoding="utf-8"))
    for path in SOURCE.rglob("*.py")
}
ENGINES = {path: tree for path, tree in TREES.items() if not path.startswith("literature/")}
"""All but the checks against papers, which speak as a user does, in each paper's own letters."""


def test_only_the_rules_spell_their_words():
    words = {*Discipline, *Scheduling}
    spelling = {
        path
        for path, tree in ENGINES.items()
        for node in ast.walk(tree)
        if isinstance(node, ast.Constant) and isinstance(node.value, str) and node.value in words
    }
    assert spelling == {"model/rules.py", "model/features.py"}


def test_a_rule_is_still_its_word():
    system = derive.system(queue=[{"arrival_rate": 0.5, "service": 1}], discipline="gated")
    (queue,) = system.queues
    assert (queue.discipline, queue.scheduling, system.server.order) == ("gated", "FCFS", "cyclic")
    assert f"{queue.discipline} {queue.scheduling!r}" == "gated 'FCFS'"
    changed = replace(system, queues=(replace(queue, discipline="exhaustive", scheduling="LCFS"),))
    report = derive.solve(changed)["1"]
    assert (report.discipline, report.scheduling) == ("exhaustive", "LCFS")
    assert type(report.scheduling) is str


def defined(tree):
    """The public classes, types and constants of a module. Type variables mean nothing outside."""
    for node in tree.body:
        if isinstance(node, ast.ClassDef):
            yield node.name
        elif isinstance(node, ast.Assign | ast.AnnAssign):
            if re.search(r"= (TypeVar|ParamSpec)\(", ast.unparse(node)):
                continue
            for target in getattr(node, "targets", None) or [node.target]:
                yield from (x.id for x in ast.walk(target) if isinstance(x, ast.Name))


def test_a_name_has_one_meaning():
    homes = defaultdict(list)
    for path, tree in ENGINES.items():
        for name in defined(tree):
            if name[0].isupper():
                homes[name].append(path)
    assert {name: paths for name, paths in homes.items() if len(paths) > 1} == {}


@pytest.mark.parametrize("name", [name for name in derive.__all__ if name.islower()])
def test_a_public_function_lists_its_parameters(name):
    function = getattr(derive, name)
    listed = re.findall(r"(?m)^    (\w+(?:, \w+)*): ", inspect.getdoc(function))
    names = [name for line in listed for name in line.split(", ")]
    assert sorted(names) == sorted(inspect.signature(function).parameters)
