import tracemalloc
from math import log

import numpy as np
import pytest

import derive
from derive.simulation import study

MM1 = derive.system(queue=[{"arrival_rate": 0.7, "service": "exponential(1)"}])


def test_standard_errors_cover_the_truth():
    scores = []
    for seed in range(150):
        wait = derive.simulate(MM1, customers=60_000, seed=seed, tail=[5], percentiles=[90])[
            "1"
        ].wait
        scores.append(
            [
                (wait.mean - 7 / 3) / wait.moment_errors[0],
                (wait.tail[5] - 0.7 * np.exp(-1.5)) / wait.tail_errors[5],
                (wait.percentiles[90] - log(7) / 0.3) / wait.percentile_errors[90],
            ]
        )
    assert ((abs(np.array(scores)) < 2.02).mean(axis=0) > 0.89).all()
    assert np.std(scores, axis=0) == pytest.approx(1, abs=0.2)


def test_a_seed_fixes_the_result_compiled_or_not(monkeypatch, root):
    system = derive.load(root / "examples/rework.toml")
    plain = derive.simulate(system, customers=1000, seed=7)
    monkeypatch.setattr(study, "WORTH_COMPILING", 0)
    compiled = derive.simulate(system, customers=1000, seed=7)
    assert compiled["weld"].wait.moments == pytest.approx(plain["weld"].wait.moments, rel=1e-9)
    assert compiled == derive.simulate(system, customers=1000, seed=7)
    assert compiled != derive.simulate(system, customers=1000, seed=8)
    assert "too small" in plain.notes[-1]


def test_memory_does_not_grow_with_the_run():
    def peak(customers):
        tracemalloc.start()
        derive.simulate(MM1, customers=customers, percentiles=[99])
        size = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        return size

    peak(10**6)
    assert peak(5 * 10**6) < peak(10**6) + 2**20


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
    ],
)
def test_refusals(queue, options, message):
    with pytest.raises(derive.InputError, match=message):
        derive.simulate(
            derive.system(queue=[{"arrival_rate": 0.5, "service": 1} | queue]), **options
        )
