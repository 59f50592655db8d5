from itertools import permutations, product

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import derive
from benchmarks.optimizing import reference, searched_locally, seeded
from derive import budgets
from derive.analysis.optimizing import runs, tables
from derive.analysis.optimizing.designs import Design, Space
from derive.analysis.optimizing.driver import optimize
from derive.model.rules import Discipline, Rule
from derive.numeric.equations.intervals import Intervals

QUEUES = [
    {"name": "A", "arrival_rate": 0.4, "service": "exponential(mean=1)", "switchover": 0.2},
    {"name": "B", "arrival_rate": 0.1, "service": 2, "switchover": "uniform(0, 2)", "cost": 5},
    {"name": "C", "arrival_rate": 0.02, "service": "gamma(mean=4, scv=3)", "switchover": 1.5},
]


def mean_waits(system):
    return np.array([queue.wait.mean for queue in derive.solve(system, 1).queues])


def weighted(system):
    weights = [queue.cost * queue.customer_rate for queue in system.queues]
    return np.average(mean_waits(system), weights=weights)


@settings(max_examples=25)
@given(
    st.integers(0, 999), st.lists(st.integers(0, 3), max_size=9), st.sampled_from([1e-9, 1, 1e9])
)
def test_intervals_give_the_waits_of_solve(seed, extra, scale):
    random = np.random.default_rng(seed)
    queues = [
        {
            "load": random.choice([0, 0.001, 0.1, 0.245]) if k else 0.245,
            "service": f"gamma(mean={random.uniform(0.1, 5) * scale}, scv={0.1 + 2 * k})",
            "switchover": f"uniform(0, {random.uniform(0.1, 3) * scale})" if seed % 5 else 0,
            "discipline": ("gated", "exhaustive")[random.integers(2)],
        }
        for k in range(4)
    ]
    table = random.permutation([0, 1, 2, 3, *extra]).tolist()
    system = derive.system(queue=queues).with_table(table)
    (waits,) = Intervals(system).waits([Space(system, "table", None).start])
    assert waits == pytest.approx(mean_waits(system), rel=1e-7, abs=0)


def test_intervals_give_the_batch_queue():
    system = derive.system(queue={"arrival_rate": 0.2, "batch": 3, "service": 1})
    (waits,) = Intervals(system).waits([Design(b"\0", (Rule(Discipline.EXHAUSTIVE),))])
    assert waits == pytest.approx([0.2 * 9 / (2 * 0.4) + 1])


@pytest.mark.parametrize(("queues", "longest"), [(1, 4), (2, 7), (3, 6)])
def test_every_table_comes_once(queues, longest):
    def polls(table):
        endless = table * (840 // len(table))
        return min(endless[k:] + endless[:k] for k in range(len(table)))

    sequences = (x for n in range(1, longest + 1) for x in product(range(queues), repeat=n))
    wanted = {polls(bytes(x)) for x in sequences if len(set(x)) == queues}
    found = [x.table for x in Space(seeded(0, queues), "table", longest).every()]
    assert sorted(map(polls, found)) == sorted(wanted)
    assert tables.count(queues, longest) == pytest.approx(len(found), rel=0.1)


@pytest.mark.slow
def test_the_reference_model():
    report = optimize(reference())
    assert report.before == pytest.approx(11.8251, abs=5e-5)
    assert report.after < 6.9824
    assert (report.method, report.proven) == ("exact", False)
    assert "best found" in str(report)
    assert weighted(report.system) == pytest.approx(report.after)


@pytest.mark.slow_after(1)
@pytest.mark.parametrize("seed", range(2))
def test_local_search_finds_the_true_best(seed):
    whole = optimize(seeded(seed, 4), longest=8)
    assert whole.proven
    assert searched_locally(seeded(seed, 4), 8) <= 1.001 * whole.after


def test_an_order_and_disciplines_with_changeovers_by_pair():
    def system(order, rules):
        queues = [queue | {"discipline": rule} for queue, rule in zip(QUEUES, rules, strict=True)]
        changeovers = [[0, 3, 0.2], [0.4, 0, 2], [3, 0.1, 0]]
        return derive.system(queue=queues, server={"table": order, "switchovers": changeovers})

    rules = list(product(("gated", "exhaustive"), repeat=3))
    best = min(weighted(system(list(o), r)) for o in permutations("ABC") for r in rules)
    report = optimize(system(list("ABC"), rules[0]), "order,discipline")
    assert (report.after, report.table_after) == (pytest.approx(best), list("ACB"))
    assert (report.proven, report.tried) == (True, 16)
    assert optimize(report.system, ["order", "discipline"]).improved is False


@pytest.mark.slow
def test_a_percentile_at_the_worst_queue():
    def worst(rules):
        queues = [queue | {"discipline": rule} for queue, rule in zip(QUEUES, rules, strict=True)]
        report = derive.solve(derive.system(queue=queues), percentiles=[99], measures=["sojourn"])
        return max(queue.sojourn.percentiles[99] for queue in report.queues)

    system = derive.system(discipline="exhaustive", queue=QUEUES)
    report = optimize(system, "discipline", "sojourn", percentile=99)
    assert report.after == pytest.approx(
        min(map(worst, product(("gated", "exhaustive"), repeat=3)))
    )
    assert report.after < report.before


@pytest.mark.parametrize(
    "words",
    [
        {"discipline": "globally-gated"},
        {"discipline": "gated", "server": {"transitions": [[0.2, 0.4, 0.4]] * 3}},
        {"discipline": "gated", "route": {"B": 0.1}},
    ],
)
def test_models_that_need_the_general_methods(words):
    system = derive.system(queue=QUEUES, **words)
    report = optimize(system, longest=4)
    assert report.proven
    assert report.after < report.before
    if "route" not in words:
        every = [x for n in (3, 4) for x in product(range(3), repeat=n) if len(set(x)) == 3]
        assert report.after == pytest.approx(min(weighted(system.with_table(x)) for x in every))


def test_the_seed_decides(monkeypatch):
    monkeypatch.setattr(budgets, "DESIGNS_BY_INTERVALS", 1000)
    assert optimize(seeded(3, 9), seed=5) == optimize(seeded(3, 9), seed=5)


def test_the_best_so_far():
    def interrupt(share):
        if share > 0.02:
            raise KeyboardInterrupt

    stopped = optimize(reference(), progress=interrupt)
    assert stopped.after < 7.2
    assert "interrupted" in stopped.notes[0]
    hurried = optimize(reference(), longest=8, max_seconds=1e-6)
    assert (hurried.after, hurried.proven) == (hurried.before, False)
    assert "time ran out" in hurried.notes[0]


@pytest.fixture
def short_runs(monkeypatch):
    monkeypatch.setattr(runs, "PILOT_CUSTOMERS", 30_000)
    monkeypatch.setattr(budgets, "DESIGNS_BY_SIMULATION", 24)
    monkeypatch.setattr(runs, "CUSTOMERS_A_SECOND", 0)
    return {"precision": 0.05, "workers": 1}


def test_a_simulated_search_agrees_with_the_exact_one(short_runs):
    system = derive.system(discipline="gated", queue=QUEUES)
    report = optimize(system, "discipline", method="simulate", **short_runs)
    truth = weighted(system), weighted(report.system)
    assert (report.method, report.improved, report.proven) == ("simulated", True, True)
    assert abs(report.before - truth[0]) < 4 * report.before_error
    assert abs(report.gain - (truth[0] - truth[1])) < 4 * report.gain_error


def test_a_gain_within_the_error_is_none(short_runs):
    like = {"count": 4, "load": 0.15, "service": "exponential(mean=1)", "switchover": 0.3}
    system = derive.system(discipline="gated", queue=like)
    report = optimize(system, "order", method="simulate", **short_runs)
    assert (report.improved, report.gain, report.after) == (False, 0, report.before)
    assert report.system == system


@pytest.mark.slow
def test_limits_that_make_an_unstable_model_stable(short_runs):
    queues = [{"arrival_rate": rate, "service": 2, "switchover": 3} for rate in (0.25, 0.05)]
    report = optimize(
        derive.system(discipline="limited(k=2)", queue=queues), "limits", **short_runs
    )
    assert report.before is None
    assert "unstable" in str(report)
    free = weighted(derive.system(discipline="exhaustive", queue=queues))
    assert report.after == pytest.approx(free, rel=0.1)


def test_green_times(short_runs):
    queues = [{"arrival_rate": rate, "service": 2, "switchover": 3} for rate in (0.25, 0.05)]
    system = derive.system(discipline="fixed(window=20)", queue=queues)
    report = optimize(system, "limits", **short_runs)
    busy, quiet = (queue.window for queue in report.system.queues)
    assert report.before is None
    assert busy > quiet
    assert busy % 2 == quiet % 2 == 0
    wait = derive.simulate(report.system, customers=100_000, seed=7, workers=1).network_sojourn - 2
    assert report.after == pytest.approx(wait, rel=0.1)


@pytest.mark.slow
def test_losses_are_improved_or_warned_of(short_runs):
    queues = [{"load": 0.8, "buffer": 4}, {"load": 0.4, "buffer": 9}]
    shared = {"service": "exponential(mean=1)", "switchover": 0.5, "queue": queues}
    system = derive.system(discipline="gated", **shared)
    assert "lost rises" in optimize(system, longest=3, **short_runs).notes[0]
    report = optimize(system, "table", "loss", longest=3, **short_runs)
    losses = [q.loss for q in derive.simulate(report.system, customers=10**5, workers=1).queues]
    assert max(losses) == pytest.approx(report.after, rel=0.05)
    assert max(losses) < 0.95 * report.before


@pytest.mark.slow
def test_no_queue_is_sacrificed_for_the_one_that_counts():
    other = {"arrival_rate": 0.228, "discipline": "limited(1)", "setup": 0.2}
    queues = [{"arrival_rate": 0.3, "discipline": "exhaustive"}, other]
    system = derive.system(queue=queues, service=1, switchover=0.5)
    better = derive.optimize(system, "table", queues=["1"], longest=4, max_seconds=4)
    assert better.queues[0].visits_after <= 2 * better.queues[1].visits_after
    assert better.queues[1].after is not None


@pytest.mark.parametrize("vary", ["table", "table,discipline"])
def test_a_table_has_no_repeat_that_changes_nothing(vary):
    queues = [{"load": load, "setup": setup} for load, setup in ((0.4, 9), (0.1, 1), (0.05, 1))]
    system = derive.system(queue=queues, service="exponential(1)", discipline="exhaustive")
    space, random = Space(system, vary, 6), np.random.default_rng(1)
    designs = [*space.every(), *(space.shaken(space.start, random) for _ in range(200))]
    for table, rules in designs:
        if table[: len(table) // 2] != table[len(table) // 2 :]:  # a doubled one is only a start
            repeated = {k for k, last in zip(table, table[-1:] + table, strict=False) if k == last}
            assert {rules[k].discipline for k in repeated} <= {"gated"}
    assert len(set(space.every())) == len(list(space.every())) > 5
