"""The accuracy that the walk claims, against the plain infinite product in long doubles."""

import os
from random import Random

import numpy as np
import pytest

import derive
from derive.model import distributions as known
from derive.model.traffic import Traffic
from derive.numeric.walk.evaluation import TransformRequest, evaluate
from derive.numeric.walk.steady import SteadyState

pytestmark = pytest.mark.skipif(np.finfo(np.longdouble).eps > 1e-18, reason="needs long doubles")

MODELS = int(os.environ.get("DERIVE_MODELS", 8))


def excess(time, t):
    if isinstance(time, known.Discrete):
        return sum(chance * np.expm1(t * x) for x, chance in time.chances.items())
    x = -t * time.mean * float(time.scv)
    logarithm = np.log1p(x.real * (2 + x.real) + x.imag**2) / 2 + 1j * np.angle(1 + x)
    return np.expm1(-logarithm / float(time.scv))


def product(system, t, first):
    """E[exp(t·time)] − 1, from half step `first` of a cycle to the end of it."""
    queues, moves = system.queues, system.server.moves
    rates = np.array([queue.arrival_rate for queue in queues], np.longdouble)
    marks, total = np.zeros((len(queues), len(t)), np.clongdouble), np.zeros_like(t)
    discount = t
    while True:
        before = total
        for k in reversed(range(len(queues))):
            flow = rates @ marks + discount
            if system.switching:
                total = total + excess(moves[k].switchover, flow) * (1 + total)
            else:
                total = total + flow
            discount = 0 if 2 * k + 1 == first else discount
            for _ in range(10_000 if queues[k].discipline == "exhaustive" else 1):
                old, marks[k] = marks[k].copy(), excess(queues[k].service, rates @ marks + discount)
                if (abs(marks[k] - old) <= 3e-18 * abs(old)).all():
                    break
        discount = 0
        if (abs(total - before) <= 1e-18 * abs(total)).all() and not system.switching:
            return total
        if (abs(total - before) <= 1e-18 * abs(total)).all() and abs(rates @ marks).max() < 1e-17:
            return total


def model(random):
    def time(mean):
        scv = random.choice([0, 0, 0.001, 0.5, 1, 1.5, 2, 50, None])
        return f"gamma({mean}, {scv})" if scv is not None else f"empirical([0, {2 * mean}])"

    load = random.choice([1e-6, 0.1, 0.5, *([0.8, 0.9, 0.98] if MODELS > 8 else [0.7])])
    shares = [10 ** random.uniform(-2, 0) for _ in range(random.choice([1, 2, 3, 8]))]
    switchover = random.choice([0, 1e-4, 1, 1, 100])
    queues = []
    for share in shares:
        mean = 10 ** random.uniform(-1, 1)
        queues.append(
            {
                "arrival_rate": load * share / sum(shares) / mean,
                "service": time(mean),
                "switchover": time(switchover * random.random()),
                "discipline": random.choice(["gated", "exhaustive"]),
            }
        )
    return derive.system(queue=queues)


def shares_of_the_claim(seed):
    """The errors of the wait's and the cycle's transforms, over what is claimed for them."""
    system = model(Random(seed))
    steady, queue = SteadyState(system, Traffic.of(system)), system.queues[0]
    found = derive.solve(system, 1).queues[0]
    scale = found.wait.mean + found.cycle_time.mean + queue.service.mean
    contour = -8 + 2j * np.array([0, 1, 3, 10, 30, 80, 1000])
    t = np.concatenate([contour / (x * scale) for x in (0.1, 3, 100)])
    with np.errstate(all="ignore"):
        wait, cycle = evaluate(
            steady, [TransformRequest(0, name, t) for name in ("wait", "cycle_time")]
        )
        t = t.astype(np.clongdouble)
        work, whole = queue.arrival_rate * excess(queue.service, t), product(system, t, 0)
        if queue.discipline == "gated":
            rise = whole - product(system, work, 0)
        else:
            rise = product(system, t, 1)
    errors = (
        abs(wait - rise / (steady.mean_tour * (t - work))),
        abs(cycle - 1 - whole * system.switching),
    )
    claim = steady.noise + 1e-15 * abs(t) * scale
    return [float((error / claim).max()) for error in errors]


@pytest.mark.parametrize("seed", range(MODELS))
def test_transforms_are_as_accurate_as_claimed(seed):
    load = Traffic.of(model(Random(seed))).load
    wait, cycle = shares_of_the_claim(seed)
    assert cycle < 1
    assert wait < max(1, 0.1 / (1 - load))  # the cancellation that docs/methods/walk.md describes
