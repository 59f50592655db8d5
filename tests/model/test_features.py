"""Whatever changes a system's behaviour is a feature, so that no method can overlook it."""

from dataclasses import fields, replace

import pytest

import derive
from derive.model.distributions import Discrete, Moments, Normal, Pareto, Sum
from derive.model.features import Feature
from derive.model.system import Queue

PLAIN = derive.system(queue=[{"arrival_rate": 0.1, "service": 1}])
TWO = Discrete((2.0,))
IN_EVERY_QUEUE = {"name", "arrival_rate", "initial", "cost"}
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


@pytest.mark.parametrize(("field", "value", "feature"), DEPARTURES)
def test_a_field_shows_as_its_feature(field, value, feature):
    queue = replace(PLAIN.queues[0], **{field: value})
    assert not PLAIN.features
    assert list(replace(PLAIN, queues=(queue,)).features) == [feature]
