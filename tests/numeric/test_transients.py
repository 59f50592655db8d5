import numpy as np
import pytest

import derive

QUEUES = [
    {"arrival_rate": 0.5, "service": "exponential(1)", "discipline": "gated", "initial": 3},
    {"arrival_rate": 0.4, "service": 0.5, "discipline": "exhaustive"},
    {"arrival_rate": 0.1, "service": 1, "discipline": "globally-gated", "initial": 1},
]


@pytest.mark.slow
def test_an_overload_beside_many_replications():
    change = {"from_cycle": 2, "to_cycle": 3, "arrival_factor": 2, "switchover": 1}
    system = derive.system(queue=QUEUES, switchover=0.5, change=[change])
    report = derive.transient(system, 5, tail=[7.3], lengths=2, queues=["1", "2", "3"])
    random, runs = np.random.default_rng(1), 200_000
    lengths = np.tile([3, 0, 1], (runs, 1))

    def near(expected, samples):
        assert abs(samples.mean() - expected) <= 4.5 * samples.std() / runs**0.5 + 1e-4

    for cycle in report.cycles:
        factor = 2 if cycle.cycle in (2, 3) else 1
        rates, total, gate = factor * np.array([0.5, 0.4, 0.1]), 0, lengths[:, 2].copy()
        assert cycle.load == pytest.approx(0.8 * factor)
        for q, ours in enumerate(cycle.queues):
            near(ours.at_poll.moments[1], lengths[:, q] ** 2)
            near(ours.at_poll.probabilities[1], lengths[:, q] == 1)
            visit = 0
            while np.isscalar(visit) or (q == 1 and lengths[:, 1].any()):
                served = gate if q == 2 else lengths[:, q].copy()
                time = random.gamma(served) if q == 0 else served * QUEUES[q]["service"]
                lengths += random.poisson(np.outer(time, rates))
                lengths[:, q] -= served
                visit += time
            lengths += random.poisson(rates * factor / 2, (runs, 3))
            near(ours.visit_time.mean, visit)
            near(ours.visit_time.tail[7.3], visit > 7.3)
            total += visit + factor / 2
        near(cycle.cycle_time.moments[1], total**2)
        near(cycle.cycle_time.tail[7.3], total > 7.3)


def test_the_transient_settles_in_the_steady_state():
    system = derive.system(queue=QUEUES, switchover=0.5, server={"table": [1, 2, 3, 2]})
    last = derive.transient(system, 110, 3).cycles[-1]
    steady = derive.solve(system, 3)
    assert last.cycle_time.moments == pytest.approx(steady["1"].cycle_time.moments)
    assert last.queues[2].at_poll.moments == pytest.approx(steady["3"].at_poll.moments)


@pytest.mark.parametrize(
    ("words", "cycles", "message"),
    [
        ({"change": [{"from_cycle": 2, "arrival_factor": 6}]}, 3, "'2' .* 1.2 in cycle 2"),
        ({"route": {"1": 0.1}}, 3, "customer routes"),
        ({}, 10**9, "limit of 2000"),
    ],
)
def test_refusals(words, cycles, message):
    with pytest.raises(derive.InputError, match=message):
        derive.transient(derive.system(queue=QUEUES, switchover=1, **words), cycles, method="exact")
