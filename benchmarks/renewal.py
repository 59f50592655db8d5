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
MODELS = 100


def rows() -> Iterator[Row]:
    yield "Gaps between arrivals", "Switchover", *(f"Load {load}" for load in LOADS)
    for gaps in ("erlang(k=2", "hyperexponential(scv=4"):
        for switchover in (0.5, 2):
            cells = []
            for load in LOADS:
                errors, noise = compared(five_queues("star", switchover, load, gaps), 0.005)
                cells.append(f"{errors[0]:+.1%} ± {noise[0]:.1%}")
            yield f"`{gaps})`", switchover, *cells

    parts = []
    for seed in range(MODELS):
        system = random_model(seed)
        is_warned = np.isin(range(len(system.queues)), list(renewal.doubts(system)))
        parts.append([*compared(system, 0.015), is_warned])
    errors, noise, warned = abs(np.concatenate(parts, axis=1))
    yield f"{MODELS} random models", "Queues", "Mean error", "Worst error", "Target"
    for name, chosen, target in (
        ("all queues", warned >= 0, "mean under 3%"),
        ("without a warning", warned == 0, "worst under 10%"),
        ("with a warning", warned == 1, ""),
    ):
        worst = np.where(chosen, errors, 0).argmax()
        shown = f"{errors[worst]:.1%} ± {noise[worst]:.1%}"
        yield name, int(chosen.sum()), f"{errors[chosen].mean():.1%}", shown, target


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
    switchover = 10 ** random.uniform(-1.3, 0.7)
    queues = []
    for share in shares:
        service, scv = random.uniform(0.3, 3), exp(random.uniform(log(0.25), log(10)))
        family = random.choice(["gamma", "lognormal", "hyperexponential" if scv > 1 else "gamma"])
        queues.append(
            {
                "interarrival": f"{family}({service * sum(shares) / (load * share)}, {scv})",
                "service": f"gamma({service}, {random.choice([0, 0.5, 1, 3])})",
                "switchover": f"gamma({switchover}, {random.choice([0, 1])})",
                "discipline": random.choice(["gated", "exhaustive"]),
            }
        )
    servers = [{}, {}, {"transitions": [[1 / size] * size] * size}]
    if size > 2:
        servers.append({"table": [x for other in range(2, size + 1) for x in (1, other)]})
    return derive.system(queue=queues, server=random.choice(servers))
