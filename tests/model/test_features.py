"""Whatever changes a system's behaviour is a feature, so that no method can overlook it."""

from dataclasses import fields, replace

import pytest

import derive
from derive.model.distributions import Discrete, Moments, Normal, Pareto, Sum
from derive.model.features import Feature
from derive.model.queue import LABELS, Change, Queue
from derive.model.rules import Rule
from derive.model.server import Move, Server, Switchovers
from derive.model.system import System
from derive.reading import builder, routing

PLAIN = derive.system(queue=[{"arrival_rate": 0.1, "service": 1}])
TWO = Discrete((2.0,))
IN_EVERY_QUEUE = {"arrival_rate", *LABELS}
DEPARTURES = [
    ("service", Moments((1.0, 2.0)), Feature.MOMENTS_ONLY),
    ("service", Sum((TWO, Pareto(1.0, 3.0))), Feature.INFINITE_MOMENTS),
    ("service", Normal(1.0, 1.0), Feature.IRRATIONAL_MOMENTS),
    ("discipline", "globally-gated", Feature.GLOBAL_GATE),
    ("discipline", "fixed", Feature.FIXED_VISIT),
    ("discipline", "decrementing", Feature.DECREMENTING),
    ("limit", 2, Feature.COUNT_LIMIT),
    ("time_limit", 2.0, Feature.TIME_LIMIT),
    ("window", 2.0, Feature.WINDOW),
    ("scheduling", "SJF", Feature.SJF),
    ("interarrival", TWO, Feature.RENEWAL),
    ("offset", 0.0, Feature.OFFSET),
    ("route", ((0, 0.5),), Feature.ROUTES),
    ("buffer", 1, Feature.BUFFER),
    ("setup", TWO, Feature.SETUP),
    ("batch", TWO, Feature.BATCHES),
]


def test_no_field_of_a_queue_lacks_a_feature():
    assert {field.name for field in fields(Queue)} == IN_EVERY_QUEUE | {d[0] for d in DEPARTURES}


@pytest.mark.parametrize(
    ("record", "known"),
    [
        (System, "queues server changes notes names unit switchovers"),
        (Server, "order stages moves"),
        (Move, "source target chance switchover"),
        (Switchovers, "leaving matrix"),
        (Rule, "discipline limit time_limit window"),
        (
            Change,
            "first last queues arrival_factor arrival_rate service switchover load batch setup "
            "discipline",
        ),
    ],
)
def test_no_other_field_of_a_model_lacks_a_feature(record, known):
    """Each of these is part of the plain system, or shows as a Feature. A new one must too."""
    assert set(record.__annotations__) == set(known.split())


def test_every_key_of_the_server_changes_its_moves():
    """The moves are all that the engines read, so a key that left them alone would be ignored."""
    given = {"table": [1, 2, 1], "transitions": [[0.5, 0.5], [1, 0]], "switchovers": [1, 2]}
    assert set(given) == set(routing.SERVER_KEYS)
    queue = {"count": 2, "arrival_rate": 0.1, "service": 1}
    servers = {derive.system(queue=queue, server={key: given[key]}).server for key in given}
    assert len(servers | {derive.system(queue=queue).server}) == len(given) + 1
    others = set(builder._TOP_KEYS) - {*builder.SHARED_KEYS, *given}
    assert others == {"queue", "server", "change", "unit"}


@pytest.mark.parametrize(("field", "value", "feature"), DEPARTURES)
def test_a_field_shows_as_its_feature(field, value, feature):
    queue = replace(PLAIN.queues[0], **{field: value})
    assert not PLAIN.features
    assert list(replace(PLAIN, queues=(queue,)).features) == [feature]
