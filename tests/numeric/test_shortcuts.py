"""A shortcut gives what the long way gives, and accuracy does not depend on what else is asked."""

from random import Random

import numpy as np
import pytest

import derive
from derive.model.distributions import Discrete
from derive.model.traffic import Traffic
from derive.numeric.families import excess
from derive.numeric.walk import poll_counts
from derive.numeric.walk.evaluation import TransformRequest, evaluate
from derive.numeric.walk.steady import SteadyState

POINTS = (-0.2 + 0.11j * np.arange(64)).astype(complex)


def ring(count, load=0.6, **keys):
    """Unequal queues whose times are all multiples of 0.05."""
    random = Random(1)
    services = [round(random.uniform(0.5, 1.5), 1) for _ in range(count)]
    rates = [round(load / count / b * random.uniform(0.5, 1.5), 5) for b in services]
    queues = [{"arrival_rate": r, "service": b} for r, b in zip(rates, services, strict=True)]
    queues[0] |= keys.pop("first", {})
    return derive.system(**{"queue": queues, "discipline": "gated", "switchover": 0.05} | keys)


def transform(system, measure="wait", points=POINTS, aliases=None):
    steady = SteadyState(system, Traffic.of(system))
    with np.errstate(all="ignore"):
        return evaluate(steady, [TransformRequest(0, measure, points, aliases=aliases)])[0]


def test_a_figure_is_as_accurate_beside_others_as_alone():
    system, asked = ring(32, 0.8), {"tail": [13.3], "percentiles": [99]}
    alone = derive.solve(system, queues=["1"], measures="wait", **asked)["1"].wait
    beside = derive.solve(system, queues=list(map(str, range(1, 9))), **asked)["1"].wait
    assert alone.tail_errors[13.3] < 1e-11
    assert beside.tail_errors == pytest.approx(alone.tail_errors, rel=0.05, abs=0)
    assert beside.percentile_errors == pytest.approx(alone.percentile_errors, rel=0.05, abs=0)
    assert beside.tail == pytest.approx(alone.tail, abs=1e-11)


def test_a_cycle_is_as_accurate_in_a_long_transient_as_in_a_short_one():
    system = ring(3, switchover="uniform(0.49, 0.51)")
    short, long = (derive.transient(system, n, tail=[3.3]).cycles[2].cycle_time for n in (3, 40))
    assert long.tail_errors == pytest.approx(short.tail_errors, rel=0.05, abs=0)


@pytest.mark.parametrize("switchover", [0.05, 0])
@pytest.mark.parametrize(
    "keys",
    [
        {},
        {"discipline": "exhaustive"},
        {"discipline": "exhaustive", "scheduling": "LCFS"},
        {"discipline": "globally-gated", "table": [2, 3, 1]},
        {"table": [1, 2, 1, 3], "scheduling": "ROS"},
        {"first": {"service": [0.5, 2], "scheduling": "SJF"}},
    ],
)
def test_aliases_are_the_transform_at_their_own_points(keys, switchover):
    system, aliases = (
        ring(3, switchover=switchover, **keys),
        2j * np.pi / 0.05 * np.array([0, -1, 3]),
    )
    shared = transform(system, "sojourn", aliases=aliases)
    for alias, row in zip(aliases, shared, strict=True):
        assert row == pytest.approx(transform(system, "sojourn", POINTS + alias), abs=1e-11)


@pytest.mark.parametrize("switchover", [0.05, 0, "exponential(0.1)"])
@pytest.mark.parametrize("scheduling", ["FCFS", "LCFS", "ROS"])
@pytest.mark.parametrize("load", [1e-7, 0.6])
def test_the_chances_at_a_poll_give_the_wait(monkeypatch, switchover, scheduling, load):
    system = ring(12, switchover=switchover, scheduling=scheduling).scaled(load / 0.6)
    assert poll_counts.chance_count(SteadyState(system, Traffic.of(system)), 0)
    quick = transform(system)
    monkeypatch.setattr(poll_counts, "MOST_CHANCES", 0)
    assert quick == pytest.approx(transform(system), abs=2e-13)


def test_too_few_chances_are_noticed(monkeypatch):
    """One job in a million is very long, which the guess at their number does not foresee."""
    system = ring(12, first={"service": "empirical([1, 400], weights=[999999, 1])"})
    assert poll_counts.chance_count(SteadyState(system, Traffic.of(system)), 0)
    quick = transform(system)
    monkeypatch.setattr(poll_counts, "MOST_CHANCES", 0)
    assert quick == pytest.approx(transform(system), abs=2e-13)


@pytest.mark.parametrize("decimals", [1, 3, 7])
@pytest.mark.parametrize("reach", [1e-6, 5, 300, 3000])
def test_every_sum_over_a_sample_is_the_plain_one(decimals, reach):
    random = Random(2)
    values = [round(random.lognormvariate(0, 1), decimals) for _ in range(900)]
    t = np.append(reach * (-1e-4 + 1j * np.linspace(0, 1, 50)), -1e-12)
    plain = np.expm1(np.outer(t, values)).mean(axis=1)
    assert excess(Discrete(tuple(values)), t) == pytest.approx(plain, rel=1e-12, abs=0)
