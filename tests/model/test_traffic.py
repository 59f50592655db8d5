"""Stability, against textbook conditions and against visits that are played out."""

import random
from math import inf, isnan

import pytest

import derive
from derive.errors import Unstable
from derive.model.quotas import quota
from derive.model.traffic import Traffic

OTHER = {"name": "B", "arrival_rate": 0.2, "service": 1, "switchover": 3}


def pair(other=(), **words):
    first = {"name": "A", "arrival_rate": 0.1, "service": 2, "switchover": 1} | words
    return derive.system(queue=[first, OTHER | dict(other)])


@pytest.mark.parametrize(
    ("system", "factor", "is_exact", "queue"),
    [
        (pair(), 1 / 0.4, True, None),
        (pair(batch=3, setup=5), 1 / 0.8, True, None),
        (pair(discipline="gated(k=2)"), 1 / (0.4 + 0.1 * 4 / 2), True, "A"),
        (pair(discipline="exhaustive(time=4)"), 1 / (0.4 + 0.1 * 4 / 2), True, "A"),
        (pair(discipline="gated(time=4.1)"), 1 / (0.4 + 0.1 * 4 / 3), True, "A"),
        (pair(discipline="gated(window=5.9)"), 1 / (0.4 + 0.1 * 4 / 2), True, "A"),
        (pair(discipline="gated(window=0.3)", service=0.1), 1 / (0.21 + 0.4 / 3), True, "A"),
        # The cycle is (4 + 5)/(1 − 0.2f), and must bring fewer than two customers.
        (pair(discipline="fixed(window=5)"), 2 / (0.9 + 0.4), True, "A"),
        # ρ + λ(1 − ρ_A)·r = 0.8f − 0.08f² = 1
        (pair(discipline="decrementing"), 5 - 12.5**0.5, True, "A"),
        (pair(buffer=3), 1 / 0.2, True, None),
        (pair({"buffer": 9}, buffer=3, discipline="limited(1)"), inf, True, None),
        (pair({"buffer": 9}, discipline="limited(2)"), 1 / (0.2 + 0.2), False, "A"),
        (pair(discipline="limited(2)", setup=1), 1 / 0.6, False, "A"),
        (pair({"arrival_rate": 0}, buffer=3, route={"B": 1}), inf, False, None),
    ],
)
def test_the_edge_of_stability(system, factor, is_exact, queue):
    assert Traffic.of(system).edge(system) == (pytest.approx(factor), is_exact, queue)
    inside = system.scaled(min(factor, 1e6) * 0.999)
    Traffic.of(inside).require_stable(inside)
    if factor < inf:
        outside = system.scaled(factor * 1.001)
        with pytest.raises(Unstable, match="'A' is unstable under" if queue else "total load"):
            Traffic.of(outside).require_stable(outside)


def test_the_message_compares_arrivals_with_what_a_visit_serves():
    system = pair(discipline="fixed(window=3)", arrival_rate=0.2)
    with pytest.raises(Unstable, match=r"fixed\(window=3\): on average 1.75 .* at most 1$"):
        Traffic.of(system).require_stable(system)


def test_the_time_between_polls_is_given_only_where_it_is_known():
    assert Traffic.of(pair(discipline="fixed(5)")).step == pytest.approx(9 / 0.8 / 2)
    assert Traffic.of(pair(arrival_rate=1)).step == inf
    shedding = Traffic.of(pair(arrival_rate=1, buffer=2))
    assert isnan(shedding.step)
    assert shedding.least_step == 2 / 0.8


def packets():
    return random.choices([0.5, 4, 12], [6, 2, 2])[0]


PACKETS = "empirical([0.5, 4, 12], weights=[6, 2, 2])"


@pytest.mark.parametrize(
    ("discipline", "service", "draw", "is_exact"),
    [
        ("gated(window=15)", PACKETS, packets, True),
        ("gated(time=12)", PACKETS, packets, True),
        ("gated(time=2)", "empirical([0, 1, 3])", lambda: random.choice([0, 1, 3]), True),
        ("gated(time=5, k=4)", "gamma(2, 4)", lambda: random.gammavariate(0.25, 8), True),
        ("gated(time=5)", "exponential(2)", lambda: random.expovariate(0.5), True),
        ("gated(time=5)", "1 + exponential(0.5)", lambda: 1 + random.expovariate(2), True),
        ("gated(time=5)", "uniform(1, 3)", lambda: random.uniform(1, 3), False),
        ("gated(window=15, k=5)", PACKETS, packets, False),
    ],
)
def test_the_quota_is_what_visits_to_an_endless_queue_serve(discipline, service, draw, is_exact):
    queue = pair(discipline=discipline, service=service).queues[0]
    random.seed(1)
    visits, served, head = 20_000, 0, draw()
    for _ in range(visits):
        spent = count = 0
        while (
            count < (queue.limit or inf)
            and spent < (queue.time_limit or inf)
            and spent + head <= (queue.window or inf)
        ):
            spent, count, head = spent + head, count + 1, draw()
        served += count
    found = quota(queue)
    assert found.is_exact == is_exact
    if is_exact:
        assert found.customers == pytest.approx(served / visits, rel=0.015)
    else:
        assert served / visits < found.customers < 1.6 * served / visits


@pytest.mark.parametrize("discipline", ["gated(window=15)", "fixed(15)", "decrementing"])
def test_the_simulated_wait_has_its_pole_at_the_edge(discipline):
    """Half as far from a pole, a wait is twice as long. An edge 2% off would give 1.7 or 2.7."""
    system = pair(discipline=discipline, service=PACKETS, switchover=4)
    edge = Traffic.of(system).edge(system).factor
    far, near = (
        derive.simulate(system.scaled(edge * share), customers=2_000_000).queues[0].wait.mean
        for share in (0.9, 0.95)
    )
    assert 1.8 < near / far < 2.25
