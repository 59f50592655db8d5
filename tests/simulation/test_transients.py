import pytest

import derive
from derive.model.effort import Effort
from derive.model.question import Question
from derive.simulation.transients import estimate


def simulated(system, cycles, precision="2%", **asked):
    return estimate(system, cycles, Question.of(system, **asked), Effort.of(None, precision), True)


def means(report, measure):
    return [getattr(cycle.queues[0], measure).mean for cycle in report.cycles]


def test_a_rush_hour_agrees_with_the_exact_method():
    first = {"arrival_rate": 0.3, "service": "exponential(1)", "discipline": "exhaustive"}
    second = {"arrival_rate": 0.3, "service": "uniform(0, 2)", "initial": 5, "scheduling": "SJF"}
    changes = [
        {"from_cycle": 3, "to_cycle": 4, "arrival_factor": 2},
        {"from_cycle": 4, "queue": "2", "service": "exponential(0.7)", "switchover": 2},
    ]
    system = derive.system(
        queue=[first, second],
        switchover="exponential(1)",
        change=changes,
        server={"table": [1, 2, 1]},
    )
    exact = derive.transient(system, 5, tail=[6], percentiles=[90], lengths=1, method="exact")
    found = simulated(system, 5, tail=[6], percentiles=[90], lengths=1, precision="4%")
    assert (found.method, found.cycles[2].load) == ("simulated", pytest.approx(1.2))
    for ours, truth in zip(found.cycles, exact.cycles, strict=True):
        time = ours.cycle_time
        assert abs(time.tail[6] - truth.cycle_time.tail[6]) < 4 * time.tail_errors[6]
        assert abs(time.percentiles[90] - truth.cycle_time.percentiles[90]) < (
            4 * time.percentile_errors[90]
        )
        pairs = [(time, truth.cycle_time)]
        for one, other in zip(ours.queues, truth.queues, strict=True):
            pairs += [(one.at_poll, other.at_poll), (one.visit_time, other.visit_time)]
            assert one.at_poll.probabilities == pytest.approx(other.at_poll.probabilities, abs=0.02)
        for one, other in pairs:
            assert abs(one.mean - other.mean) <= 4 * one.moment_errors[0] + 1e-9


@pytest.mark.parametrize("scheduling", ["FCFS", "LCFS", "PS", "SJF"])
def test_a_backlog_is_cleared_under_the_rules_of_each_cycle(scheduling):
    queue = {"arrival_rate": 0, "initial": 9, "service": 1, "switchover": 1}
    changes = [{"from_cycle": 2, "service": 0.5}, {"from_cycle": 3, "discipline": "gated(k=4)"}]
    system = derive.system(
        queue=[queue], discipline="gated(window=2)", scheduling=scheduling, change=changes
    )
    report = simulated(system, 4)
    assert means(report, "at_poll") == [9, 7, 3, 0]
    assert means(report, "visit_time") == [2, 2, 1.5, 0]


def test_a_stream_keeps_its_phase_when_its_rate_changes():
    # Cycles take 10. Arrivals come at 1, 5, 9; at 10 the gap's remaining 3 is halved to 1.5.
    queue = {"interarrival": 4, "offset": 1, "service": 0, "switchover": 10}
    system = derive.system(queue=[queue], change=[{"from_cycle": 2, "arrival_factor": 2}])
    assert means(simulated(system, 3), "at_poll") == [0, 3, 5]


def test_an_overload_fills_a_buffer():
    queue = {"arrival_rate": 5, "service": 1, "switchover": 1, "buffer": 6}
    system = derive.system(queue=[queue], discipline="gated(k=2)")
    assert means(simulated(system, 5), "at_poll")[-1] == pytest.approx(6, abs=0.02)


@pytest.mark.parametrize(
    ("queue", "cycles", "message"),
    [
        ({"discipline": "exhaustive"}, 3, "may never end"),
        ({}, 60, "present at once"),
        ({"count": 100}, 2000, "fewer --cycles"),
    ],
)
def test_refusals(queue, cycles, message):
    system = derive.system(queue=[{"arrival_rate": 3, "service": 1, "switchover": 1} | queue])
    with pytest.raises(derive.InputError, match=message):
        simulated(system, cycles)
