"""Files of earlier releases keep their meaning. Their own release wrote each .meaning.json."""

import json
from pathlib import Path

import pytest

import derive
from derive.reading.writer import words

FOLDER = Path(__file__).parent / "format-1"
FILES = sorted(path for path in FOLDER.iterdir() if path.suffix != ".json")


def meaning(system):
    """All that the first release knew of a system, as plain data."""

    def time(law):
        return law and [type(law).__name__, *map(str, law.moments(3))]

    queues = [
        [
            q.name,
            str(q.arrival_rate),
            time(q.interarrival),
            time(q.service),
            q.discipline,
            q.rule,
            q.scheduling,
            str(q.route),
            q.initial,
        ]
        for q in system.queues
    ]
    moves = [[m.source, m.target, str(m.chance), time(m.switchover)] for m in system.server.moves]
    changes = [
        [
            c.first,
            c.last,
            sorted(c.queues),
            c.arrival_factor,
            c.arrival_rate,
            time(c.service),
            time(c.switchover),
        ]
        for c in system.changes
    ]
    server = [system.server.order, list(system.server.stages), *moves]
    names = [name for name, _ in system.names]
    return {"queues": queues, "server": server, "changes": changes, "names": names}


@pytest.mark.parametrize("path", FILES, ids=lambda path: path.name)
def test_a_released_file_means_what_it_meant(path):
    system = derive.load(path)
    assert meaning(system) == json.loads(path.with_suffix(".meaning.json").read_text())
    assert system.unit is None


@pytest.mark.parametrize(
    "path", sorted(FOLDER.with_name("format-2").glob("*.toml")), ids=lambda path: path.name
)
def test_a_file_of_the_second_release_has_the_words_that_it_had(path):
    assert words(derive.load(path)) == json.loads(path.with_suffix(".meaning.json").read_text())
