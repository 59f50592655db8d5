"""Percentiles, tails and job-size rules, against the yardstick L."""

import subprocess
import sys
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path
from random import Random
from tempfile import TemporaryDirectory
from typing import Any

import numpy as np

import derive
from benchmarks.timing import Row, command, show, timed
from benchmarks.yardstick import within
from derive.budgets import OPERATIONS_A_SECOND
from derive.model.question import Question
from derive.model.traffic import Traffic
from derive.numeric.walk import costs
from derive.numeric.walk.evaluation import TransformRequest, evaluate
from derive.numeric.walk.moments import by_walking
from derive.numeric.walk.steady import SteadyState

EXAMPLES = Path(__file__).parents[1] / "examples"


def gamma_queues(count: int, discipline: str = "gated", load: float = 0.8) -> list[dict[str, Any]]:
    """Unequal queues with gamma services of scv 1.5, and short constant switchovers."""
    random = Random(1)
    shares = [random.uniform(0.4, 1.6) for _ in range(count)]
    means = [round(random.uniform(0.5, 1.5), 3) for _ in range(count)]
    return [
        {
            "arrival_rate": float(f"{load * share / sum(shares) / mean:.5g}"),
            "service": f"gamma(mean={mean}, scv=1.5)",
            "switchover": 0.05,
            "discipline": discipline,
        }
        for share, mean in zip(shares, means, strict=True)
    ]


def measured_queues(count: int, samples: int, **keys: Any) -> list[dict[str, Any]]:
    """Gated queues at load 0.7, each with lognormal measurements of six decimals."""
    random, queues = Random(1), []
    for _ in range(count):
        times = [round(random.lognormvariate(-0.32, 0.8), 6) for _ in range(samples)]
        rate = 0.7 / count * samples / sum(times)
        queue = {"arrival_rate": rate, "service": f"empirical({times})", "switchover": 0.5}
        queues.append(queue | {"discipline": "gated"} | keys)
    return queues


def measured_model() -> str:
    """One gated queue. Its services have three decimals, so that a very fine lattice serves."""
    random, times = Random(1), []
    while len(set(times)) < 1700:
        times.append(round(random.lognormvariate(-0.32, 0.8), 3))
    return f'[[queue]]\nload = 0.7\nservice = {times}\nswitchover = 0.5\ndiscipline = "gated"\n'


def constant_queues(count: int) -> list[dict[str, Any]]:
    """Gated queues at load 0.8, all of whose times are multiples of 0.05."""
    services = [0.5 + k % 11 / 10 for k in range(count)]
    return [
        {"load": 0.8 / count, "service": round(b, 1), "switchover": 0.05, "discipline": "gated"}
        for b in services
    ]


def routed_queues(count: int) -> list[dict[str, Any]]:
    """At load 0.8, gated and exhaustive in turn. Half of all customers go on, to any queue."""
    random, queues = Random(2), gamma_queues(count, load=0.4)
    for k, queue in enumerate(queues):
        chances = [random.uniform(0.5, 1.5) for _ in queues]
        queue["route"] = {str(j + 1): p / sum(chances) / 2 for j, p in enumerate(chances)}
        queue["discipline"] = ("gated", "exhaustive")[k % 2]
    load = derive.solve(derive.system(queue=queues), 1).load
    return [queue | {"arrival_rate": queue["arrival_rate"] * 0.8 / load} for queue in queues]


def percentile(queues: list[dict[str, Any]], level: float) -> Callable[[], derive.Report]:
    system = derive.system(queue=queues)
    return partial(derive.solve, system, percentiles=[level], measures="wait", method="exact")


def in_process() -> Iterator[tuple[str, Callable[[], Any], float]]:
    """Each piece of work, with its target in L."""
    yield "99.9th percentile at 32 gated queues", percentile(gamma_queues(32), 99.9), 0.25
    yield "the same, exhaustive", percentile(gamma_queues(32, "exhaustive"), 99.9), 0.5
    yield "the same at 200 gated queues", percentile(gamma_queues(200), 99.9), 2
    system = derive.system(queue=gamma_queues(32))
    capacity = partial(derive.sweep, system, percentile=99.9, target=60)
    yield "its capacity at 32 queues", capacity, 1.5
    system = derive.load(EXAMPLES / "papers/choudhury-table-1.csv")
    table = partial(derive.solve, system, 3, queues="0", tail=[10, 20, 30], measures="wait")
    yield "Table 1 of Choudhury and Whitt", table, 0.2
    yield "a percentile at 32 queues of constant times", percentile(constant_queues(32), 99), 3
    yield "a percentile, 6 queues of 2000 samples", percentile(measured_queues(6, 2000), 99), 0.7
    queues = measured_queues(1, 1000, scheduling="SJF")
    yield "a percentile under SJF, 1000 samples", percentile(queues, 99), 2
    queue = {"arrival_rate": 0.4, "service": "coxian([1, 2], [0.3])", "switchover": 0.5}
    system = derive.system(queue=[queue], discipline="gated", scheduling="SJF")
    yield "two moments under SJF, Coxian", partial(derive.solve, system), 0.5


def rows() -> Iterator[Row]:
    yield "Work", "Time", "In L", "Target"
    for name, work, target in in_process():
        # Job-size rules are kept between calls, so only a first call shows their cost.
        yield within(name, timed(work, 1 if "SJF" in name else 3)[0], target)
    with TemporaryDirectory() as folder:
        like, unequal = Path(folder, "like.toml"), Path(folder, "unequal.csv")
        like.write_text(
            '[[queue]]\ncount = 20000\narrival_rate = 4e-5\nservice = "exponential(mean=1)"\n'
            'switchover = 0.001\ndiscipline = "gated"\n'
        )
        seconds = min(command("solve", like)[0] for _ in range(2))
        yield within("`solve`, count = 20000, whole command", seconds, 2)
        measured = Path(folder, "measured.toml")
        measured.write_text(measured_model())
        asked = "--percentiles", 90, "--measure", "wait"
        seconds = min(command("solve", measured, *asked)[0] for _ in range(2))
        yield within("a percentile, 1700 different measured services, whole command", seconds, 2)
        machine = EXAMPLES / "machine.toml"
        seconds = command("solve", machine, "--percentiles", 99, NUMBA_CACHE_DIR=folder)[0]
        yield within("`solve machine.toml --percentiles 99`, first run", seconds, 1)

        lines = [",".join(f'"{x}"' for x in queue.values()) for queue in gamma_queues(64)]
        unequal.write_text("\n".join(["arrival_rate,service,switchover,discipline", *lines]))
        alone, both = (timed(partial(_at_once, unequal, count), 2)[0] for count in (1, 2))
    yield "Commands at once", "One", "Two", "Ratio", "Target"
    target = "1.2" if both / alone <= 1.2 else "1.2 (missed)"
    yield "`solve`, 64 queues", show(alone), show(both), f"{both / alone:.2f}", target
    yield from _routed_rows()
    yield from _estimate_rows()


def _routed_rows() -> Iterator[Row]:
    yield "99th percentile at all queues, dense routes", "Exact", "Simulated to 1%", "Target"
    for count in (5, 10, 20):
        exact = timed(percentile(routed_queues(count), 99))[0]
        if count != 10:
            yield f"{count} queues", show(exact), "", ""
            continue
        system = derive.system(queue=routed_queues(count))
        derive.simulate(system, customers=10_000)  # compiles
        asked = {"percentiles": [99], "measures": "wait", "precision": 0.01}
        simulated = timed(partial(derive.solve, system, 1, method="simulate", **asked))[0]
        target = "quicker" if exact < simulated else "quicker (missed)"
        yield f"{count} queues", show(exact), show(simulated), target


def _estimate_rows() -> Iterator[Row]:
    """The one part that looks inside: the estimates behind the limits, beside the times."""
    yield "Estimate over time", "A transform", "Two moments", "Target"
    for name, queues in estimated_models().items():
        system = derive.system(queue=queues)
        steady, every = SteadyState(system, Traffic.of(system)), list(range(min(len(queues), 32)))
        moments = partial(by_walking, steady, every, Question.of(system), 3)
        with np.errstate(all="ignore"):
            points = (-8 + 2j * np.arange(64)) / (5 * moments()[0].wait[0])
            values = partial(
                evaluate, steady, [TransformRequest(i, "wait", points + 0) for i in every]
            )
            count = len(points) * len(every)
            of_values = costs.of_calls(steady) + count * costs.of_value(steady, 0, "wait")
            ratios = (
                of_values / OPERATIONS_A_SECOND / timed(values, 2)[0],
                costs.of_moments(steady, every, 3) / OPERATIONS_A_SECOND / timed(moments, 2)[0],
            )
        missed = "" if all(1 / 3 < ratio < 3 for ratio in ratios) else " (missed)"
        yield name, *(f"{ratio:.2g}" for ratio in ratios), f"1/3 to 3{missed}"


def estimated_models() -> dict[str, list[dict[str, Any]]]:
    def changed(count: int, **keys: Any) -> list[dict[str, Any]]:
        return [queue | keys for queue in gamma_queues(count, load=0.7)]

    return {
        "200 gated queues": gamma_queues(200),
        "32 exhaustive queues": gamma_queues(32, "exhaustive"),
        "8 queues at load 0.99": gamma_queues(8, load=0.99),
        "16 queues, lognormal": changed(16, service="lognormal(mean=1, scv=2)"),
        "16 queues of 500 samples": measured_queues(16, 500),
        "8 queues under PS": changed(8, scheduling="PS"),
        "10 queues, dense routes": routed_queues(10),
    }


def _at_once(model: Path, count: int) -> None:
    line = [sys.executable, "-m", "derive", "solve", str(model), "--percentiles", "99.9"]
    runs = [subprocess.Popen(line, stdout=subprocess.DEVNULL) for _ in range(count)]
    if any([run.wait() for run in runs]):  # noqa: C419  (wait for all)
        raise RuntimeError("a command failed")
