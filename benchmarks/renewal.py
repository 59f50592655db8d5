"""The error of the mean wait with renewal arrivals, against simulation."""

from collections.abc import Iterator
from math import exp, log
from random import Random

import numpy as np

import derive
from benchmarks.timing import Row
from derive.literature.routed_servers import five_queues
from derive.numeric.equations import renewal

LOADS = (0.3, 0.5, 0.7, 0.9)
MODELS = 300


def rows() -> Iterator[Row]:
    yield "Gaps between arrivals", "Switchover", *(f"Load {load}" for load in LOADS)
    for gaps in ("erlang(k=2", "hyperexponential(scv=4"):
        for switchover in (0.5, 2):
            cells = []
            for load in LOADS:
                errors, noise = compared(five_queues("star", switchover, load, gaps), 0.005)
                cells.append(f"{errors[0]:+.1%} ± {noise[0]:.1%}")
            yield f"`{gaps})`", switchover, *cells

    yield f"{MODELS} random models", "Queues", "Mean error", "Worst error", "Target"
    found = [row for seed in range(MODELS) for row in by_figure(random_model(seed))]
    for name, target in (
        ("wait, without a warning", "worst under 10%"),
        ("wait, with a warning", ""),
        ("length at a poll, where it is given", "worst under 10%"),
        ("wait by decomposition", ""),
    ):
        errors, noise = np.array([(abs(x), e) for kind, x, e in found if kind == name]).T
        worst = f"{errors.max():.1%} ± {noise[errors.argmax()]:.1%}"
        yield name, len(errors), f"{errors.mean():.1%}", worst, target


def by_figure(system: derive.System) -> Iterator[tuple[str, float, float]]:
    """The name of each approximate figure, its relative error, and the standard error of that."""
    approximation = renewal.approximate(system)
    computed = derive.solve(system, 1, method="exact").queues
    simulated = derive.simulate(system, 1, measures="wait", precision=0.007, max_seconds=2).queues
    for index, (queue, truth) in enumerate(zip(computed, simulated, strict=True)):
        warned = "with" if index in approximation.doubts else "without"
        figures = [(f"wait, {warned} a warning", approximation.waits[index], truth.wait)]
        if queue.at_poll.method == "approximate" and queue.at_poll.mean is not None:
            figures.append(
                ("length at a poll, where it is given", queue.at_poll.mean, truth.at_poll)
            )
        if queue.decomposition:
            figures.append(("wait by decomposition", queue.decomposition["mean_wait"], truth.wait))
        for name, value, measure in figures:
            yield name, value / measure.mean - 1, measure.moment_errors[0] / measure.mean


def compared(system: derive.System, precision: float) -> np.ndarray:
    """By queue, the relative error of the approximation, and the standard error of that."""
    queues = derive.simulate(system, 1, measures="wait", precision=precision, max_seconds=3).queues
    means, errors = np.array([[q.wait.mean, q.wait.moment_errors[0]] for q in queues]).T
    return np.array([renewal.approximate(system).waits / means - 1, errors / means])


def random_model(seed: int) -> derive.System:
    """Unequal queues at a load from 0.1 to 0.95, whose gaps have an scv from 0.25 to 10."""
    random = Random(seed)
    size, load = random.choice([1, 2, 2, 3, 4, 5, 8]), random.uniform(0.1, 0.95)
    shares = [random.uniform(0.1, 1) for _ in range(size)]
    switchover = 10 ** random.uniform(-1.3, 1)
    queues = []
    for share in shares:
        service, scv = random.uniform(0.2, 4), exp(random.uniform(log(0.25), log(10)))
        family = random.choice(["gamma", "lognormal", "hyperexponential" if scv > 1 else "gamma"])
        gap = service * sum(shares) / (load * share)
        gaps = [f"{family}({gap}, {scv})"] * 2 + [f"erlang({random.randint(2, 4)}, {gap})"]
        queues.append(
            {
                "interarrival": random.choice(gaps),
                "service": f"gamma({service}, {random.choice([0, 0.5, 1, 3])})",
                "switchover": f"gamma({switchover}, {random.choice([0, 1])})",
                "discipline": random.choice(["gated", "exhaustive"]),
            }
        )
    servers = [{}, {}, {"transitions": [[1 / size] * size] * size}]
    if size > 2:
        servers.append({"table": [x for other in range(2, size + 1) for x in (1, other)]})
    return derive.system(queue=queues, server=random.choice(servers))
