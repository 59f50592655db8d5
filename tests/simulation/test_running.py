"""Seeds, workers, precision, pooling and limits."""

import os
import pickle
import subprocess
import sys
import tracemalloc
from functools import partial
from random import Random

import numpy as np
import pytest

import derive
from derive.model.effort import Effort
from derive.model.features import Feature
from derive.model.question import Question
from derive.model.symmetry import representatives
from derive.model.traffic import Traffic
from derive.simulation import scope, simulate, steady
from derive.workers import Inline

QUEUE = {"arrival_rate": 0.15, "service": "exponential(1)", "switchover": 0.2}
RING = derive.system(queue=[QUEUE | {"count": 4}], discipline="limited(k=3)")


class Elsewhere(Inline):
    """Sends each task and its result through pickle, as a cluster does."""

    tasks = 0

    def submit(self, task, *arguments):
        self.tasks += 1
        sent = pickle.loads(pickle.dumps(task))
        return super().submit(lambda: pickle.loads(pickle.dumps(sent(*arguments))))


def mixture(seed):
    """A model with any of the keys together."""
    random = Random(seed)
    rules = ["gated", "exhaustive", "globally-gated", "decrementing", "fixed(window=7)"]
    rules += [f"{a}({b})" for a in rules[:2] for b in ("k=4", "time=5", "window=6", "k=5, time=9")]
    options = {
        "scheduling": ["FCFS", "LCFS", "ROS", "PS", "SJF"],
        "discipline": rules,
        "service": ["0.7", "uniform(0, 2)", "empirical([0.2, 2], weights=[2, 1])"],
        "switchover": [0, 0.3, "exponential(0.2)"] if seed % 4 else [0],
        "buffer": [None, None, 1, 4],
        "setup": [None, None, "uniform(0, 1)"],
        "batch": [None, None, 2, "geometric(mean=2)"],
        "route": [None, None, {"1": 0.3}, {"2": 0.2, "3": 0.1}],
    }
    queues = [{key: random.choice(given) for key, given in options.items()} for _ in range(3)]
    for queue in queues:
        queue |= random.choice([{"arrival_rate": 0.04}, {"interarrival": "erlang(2, 25)"}])
    servers = [None, {"table": [1, 2, 1, 3]}, {"transitions": [[0.2, 0.4, 0.4]] * 3}]
    return derive.system(queue=queues, server=random.choice(servers))


@pytest.mark.slow_after(12)
@pytest.mark.parametrize("seed", range(int(os.environ.get("RANDOM_MODELS", 40))))
def test_any_mixture_of_keys_keeps_its_customers(seed):
    system = mixture(seed)
    traffic = Traffic.of(system)
    # Lighter, until it is stable even if no customer is lost and every poll brings its setup.
    system = system.scaled(min(0.9 / traffic.most_effective_loads(system).max(), 1))
    report = derive.simulate(system, 1, customers=60_000, lengths=400)
    # The traffic equations with the losses that were seen, and Little's law at each queue.
    kept = np.array([1 - queue.loss if type(queue.loss) is float else 1 for queue in report.queues])
    routes = np.array([[dict(q.route).get(j, 0) for j in range(3)] for q in system.queues])
    arrivals = Traffic.of(system).arrivals
    served = np.linalg.solve(np.eye(3) - (routes * kept).T, arrivals * kept)
    for queue, found, rate in zip(system.queues, report.queues, served, strict=True):
        if found.wait.mean is not None:
            lengths = np.array(found.number.probabilities)
            assert np.arange(401) @ lengths == pytest.approx(rate * found.sojourn.mean, rel=0.06)
            assert found.sojourn.mean - found.wait.mean == pytest.approx(queue.service.mean, 0.04)
            assert not lengths[(queue.buffer or 400) + 1 :].any()


@pytest.mark.slow_after(1)
@pytest.mark.parametrize("seed", [2, 4, 7])
def test_plain_python_gives_the_same_figures(monkeypatch, seed):
    def figures(threshold):
        monkeypatch.setattr(steady, "STEPS_WORTH_COMPILING", threshold)
        report = derive.simulate(mixture(seed), 3, customers=100, tail=[2], lengths=2)
        return [x for q in report.queues for x in (*q.cycle_time.moments, q.wait.mean, q.loss)]

    assert figures(np.inf) == pytest.approx(figures(0), rel=1e-9)


@pytest.mark.slow
def test_it_runs_without_the_compiler():
    code = (
        "import derive; s = derive.system(queue=[{'arrival_rate': 1, 'service': 0.3}]);"
        "print(derive.simulate(s, customers=200, percentiles=[40])['1'].sojourn.percentiles[40])"
    )
    line, variables = [sys.executable, "-W", "error", "-c", code], {"NUMBA_DISABLE_JIT": "1"}
    assert subprocess.check_output(line, env=os.environ | variables, text=True) == "0.3\n"


def test_the_figures_depend_on_the_seed_alone():
    asked = {"precision": "1%", "percentiles": [90], "measures": "wait"}
    executor = Elsewhere()
    report = derive.simulate(RING, 1, workers=1, **asked)
    assert report == derive.simulate(RING, 1, workers=3, **asked)
    assert report == derive.simulate(RING, 1, executor=executor, **asked)
    assert executor.tasks > 1
    assert report != derive.simulate(RING, 1, seed=2, **asked)
    wait = report["1"].wait
    assert 0.002 < wait.moment_errors[0] / wait.mean <= 0.01
    assert wait.percentile_errors[90] <= 0.01 * wait.percentiles[90]


@pytest.mark.parametrize("ask", [derive.simulate, partial(derive.solve, method="simulate")])
def test_a_length_at_the_very_level_does_not_keep_a_run_going(ask):
    """In M/M/1 at a load of 1/2, P(L ≤ 1) is 3/4: no run can tell that percentile from 2."""
    single = derive.system(queue=[{"arrival_rate": 0.5, "service": "exponential(mean=1)"}])
    report = ask(single, 1, percentiles=[75], measures="number", precision="2%")
    stock = report["1"].number
    assert (stock.percentiles[75], stock.percentile_errors[75]) in [(1, 0.5), (2, 0.5)]
    assert report.run["customers"] < 10**6


def test_time_runs_out_with_a_note():
    report = derive.simulate(RING, precision=1e-6, max_seconds=0.2)
    assert "limit of 0.2 s" in report.notes[-1]
    assert report["1"].wait.moment_errors[0] < 0.05 * report["1"].wait.mean


def test_a_repeated_run_has_common_random_numbers():
    question, effort = Question.of(RING, 1), Effort.of(precision="0.7%")
    first = simulate.estimate(RING, question, effort)
    again = effort.repeating(first.run)
    assert simulate.estimate(RING, question, again).queues == first.queues
    waits = [
        simulate.estimate(RING.scaled(1 + k / 1000), question, again)["1"].wait for k in (1, 2)
    ]
    steps = np.diff([first["1"].wait.mean, waits[0].mean, waits[1].mean])
    assert steps.min() > 0
    assert abs(steps[1] - steps[0]) < waits[0].moment_errors[0] / 3


@pytest.mark.parametrize(
    ("queues", "server", "expected"),
    [
        ([{"count": 4}], None, [0, 0, 0, 0]),
        ([{}, {"service": 2}, {}, {"service": 2}], None, [0, 1, 0, 1]),
        ([{"count": 2}, {"service": 2}], None, [0, 1, 2]),
        ([{}, {"switchover": 1}], None, [0, 1]),
        ([{"count": 2, "discipline": "globally-gated"}], None, [0, 1]),
        ([{"count": 4}], {"table": [1, 2, 1, 3, 1, 4]}, [0, 1, 1, 1]),
        ([{"route": {"2": 0.5}}, {"route": {"1": 0.5}}], None, [0, 0]),
        ([{"count": 2, "route": {"1": 0.5}}], None, [0, 1]),
        ([{"count": 2}], {"transitions": [[0.2, 0.8], [0.8, 0.2]]}, [0, 0]),
        ([{"count": 2}], {"transitions": [[0.2, 0.8], [0.2, 0.8]]}, [0, 1]),
    ],
)
def test_only_queues_with_one_steady_state_are_pooled(queues, server, expected):
    system = derive.system(queue=[QUEUE | queue for queue in queues], server=server)
    assert representatives(system) == expected


def test_pooling_sharpens_a_figure_and_keeps_it_right():
    system = derive.system(queue=[QUEUE | {"count": 200, "arrival_rate": 1e-3, "switchover": 0.01}])
    exact = derive.solve(system, 1, queues="7")["7"]
    found = derive.simulate(system, 1, queues="7", customers=30_000)["7"]
    for ours, truth in ((found.wait, exact.wait), (found.number, exact.number)):
        assert abs(ours.mean - truth.mean) < 3.5 * ours.moment_errors[0] < 0.05 * truth.mean


@pytest.mark.slow
def test_memory_does_not_grow_with_the_run():
    def peak(customers):
        tracemalloc.start()
        derive.simulate(RING, customers=customers, percentiles=[99], measures="wait", workers=1)
        size = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        return size

    peak(10**5)
    assert peak(4 * 10**6) < peak(4 * 10**5) + 2**20


def test_every_feature_is_covered_but_bare_moments():
    assert set(Feature) - scope.COVERS == {Feature.MOMENTS_ONLY}


def test_a_high_limit_is_exhaustive_service():
    def report(rule):
        queue = {"count": 2, "arrival_rate": 0.3, "service": "exponential(1)", "switchover": 1}
        return derive.simulate(derive.system(queue=[queue], discipline=rule), customers=10**5)

    assert report("limited(k=1000)")["1"].wait == report("exhaustive")["1"].wait
    assert report("limited(k=3)")["1"].wait.mean > report("exhaustive")["1"].wait.mean


@pytest.mark.parametrize(
    ("queue", "options", "message"),
    [
        ({"service": "moments(1, 2)"}, {}, "needs a distribution"),
        ({"arrival_rate": 0}, {}, "no customer"),
        ({"switchover": 1e-9}, {}, "polls for each customer"),
        ({"switchover": 1e8}, {}, "present at once"),
        ({}, {"customers": 10**12}, "limit"),
        ({}, {"seed": -1}, "seed"),
        ({}, {"precision": 5}, "such as 1%"),
        ({}, {"precision": "1%", "customers": 1000}, "not both"),
        ({}, {"max_seconds": 0}, "max_seconds"),
        ({}, {"workers": 0}, "workers"),
    ],
)
def test_refusals(queue, options, message):
    with pytest.raises(derive.InputError, match=message):
        derive.simulate(
            derive.system(queue=[{"arrival_rate": 0.5, "service": 1} | queue]), **options
        )
