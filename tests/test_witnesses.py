"""The engines face each other. They share the model, and no mathematics."""

import os
from random import Random

import numpy as np
import pytest

import derive
from derive.model.traffic import Traffic
from derive.reading.parser import distribution

SYMMETRIC = [
    (1, 0.5, "exponential(1)", "1"),
    (2, 0.3, "lognormal(1, 0.5)", "uniform(0, 1)"),
    (5, 0.1, "exponential(1)", "erlang(2, 0.5)"),
    (8, 0.1, "1", "0"),
    (20, 0.03, "hyperexponential(1, 2)", "0.1"),
    (100, 0.008, "gamma(1, 0.5)", "exponential(0.02)"),
]
TIMES = ["1", "exponential(1)", "erlang(3, 2)", "uniform(0, 1)", "empirical([0.5, 0.5, 2])"]
TIMES += ["hyperexponential(0.5, 2)", "coxian([2, 1], [0.5])", "lognormal(1, 0.3)"]


@pytest.mark.slow_after(10)
@pytest.mark.parametrize("discipline", ["exhaustive", "gated"])
@pytest.mark.parametrize(("queues", "rate", "service", "switchover"), SYMMETRIC)
def test_one_table_through_three_engines(evaluator, discipline, queues, rate, service, switchover):
    queue = {"count": queues, "arrival_rate": rate, "service": service, "switchover": switchover}
    system = derive.system(queue=[queue], discipline=discipline)
    b, r = (distribution(text).moments(3) for text in (service, switchover))
    module = evaluator(queues, discipline)
    exact = [module.mean(rate, *b[:2], *r[:2]), module.second_moment(rate, *b, *r)]
    assert derive.solve(system)["1"].wait.moments == pytest.approx(exact, rel=1e-10)
    wait = derive.simulate(system, queues="1")["1"].wait
    assert (abs(np.array(wait.moments) - exact) < 4 * np.array(wait.moment_errors)).all()


def random_model(seed, anything=False):
    """Poisson arrivals and a mix that `solve` covers, or else any mix at all."""
    random = Random(seed)
    size, routed, order = (
        random.randint(1, 4),
        seed % 3 == 0,
        random.choice(["cyclic", "table", "random"]),
    )
    rules = ["gated", "exhaustive"] + ["globally-gated"] * (
        anything or (order != "random" and not routed)
    )
    rules += ["limited(k=2)", "limited(k=5)"] * anything
    switchovers = ["0"] if seed % 5 == 0 else ["0", "0.3", "exponential(0.5)", "uniform(0, 0.4)"]
    queues = [
        {
            "arrival_rate": random.uniform(0.3, 1),
            "service": random.choice(TIMES),
            "switchover": random.choice(switchovers),
            "discipline": random.choice(rules),
            "scheduling": random.choice(
                ["FCFS", "LCFS", "ROS", "PS", "SJF"] if anything or not routed else ["FCFS"]
            ),
            "route": {str(j + 1): random.uniform(0.2, 0.7) / size for j in range(size) if routed},
        }
        for _ in range(size)
    ]
    table = random.sample([*range(1, size + 1), *random.choices(range(1, size + 1), k=2)], size + 2)
    rows = np.array([[random.uniform(0.1, 1) for _ in queues] for _ in queues])
    servers = {
        "table": {"table": table},
        "random": {"transitions": rows / rows.sum(axis=1)[:, None]},
    }
    system = derive.system(queue=queues, server=servers.get(order))
    factor = random.uniform(0.3, 0.7) / Traffic.of(system).effective_loads(system).max()
    for queue in queues:
        queue["arrival_rate"] *= factor
        if anything and random.random() < 0.5:
            queue["interarrival"] = (
                f"gamma({1 / queue.pop('arrival_rate')}, {random.choice([0, 0.5, 2])})"
            )
    return derive.system(queue=queues, server=servers.get(order))


def pairs(exact, simulated, place=""):
    """Each computed figure beside the simulated one, with the error of their difference."""
    errors = {"moments": "moment_errors", "tail": "tail_errors", "mean": "mean_error"}
    errors |= {"percentiles": "percentile_errors", "probabilities": "probability_errors"}
    errors |= {"network_sojourn": "network_sojourn_error"}
    exact, simulated = (
        dict(enumerate(x)) if isinstance(x, list) else x for x in (exact, simulated)
    )
    for key, part in exact.items():
        if key in errors:
            columns = [part, simulated[key], exact.get(errors[key]), simulated.get(errors[key])]
            columns = [
                np.array(list(c.values()) if isinstance(c, dict) else c, float) for c in columns
            ]
            for a, b, own, error in np.broadcast(*columns):
                if not np.isnan(a + b + error):
                    yield f"{place}/{key}", a, b, error + np.nan_to_num(own) + 1e-6
        elif isinstance(part, dict | list) and key in simulated and key != "notes":
            yield from pairs(part, simulated[key], f"{place}/{key}")


@pytest.mark.slow_after(6)
@pytest.mark.parametrize("seed", range(int(os.environ.get("RANDOM_MODELS", 30))))
def test_random_mixtures_agree_with_the_simulator(seed):
    system = random_model(seed)
    last = system.queues[-1].name
    options = {"tail": [2.345], "lengths": 1, "sizes": [0.5], "queues": ["1", last]}
    options["paths"] = [[last, "1", "1"], ["1", last]] if system.routed else []
    if all(queue.scheduling in ("FCFS", "LCFS") for queue in system.queues):
        options["percentiles"] = [90]
    exact = derive.solve(system, method="exact", **options)
    simulated = derive.simulate(system, customers=600_000, seed=seed, **options)
    figures = list(pairs(exact.to_dict(), simulated.to_dict()))
    assert len(figures) >= 6
    assert [row for row in figures if abs(row[1] - row[2]) > 4.5 * row[3]] == []
    if law := exact.conservation:
        assert law["weighted_wait"] == pytest.approx(law["law"], rel=1e-10)


@pytest.mark.parametrize("discipline", ["gated", "exhaustive"])
@pytest.mark.parametrize("scheduling", ["LCFS", "ROS", "PS", "SJF"])
@pytest.mark.parametrize("place", [0, 1])
def test_an_order_of_service_beside_a_route(discipline, scheduling, place):
    """PS and SJF send customers on at other times than FCFS, so the next queue sees that too."""
    queues = [{"arrival_rate": 0.4, "route": {"2": 1}}, {"service": 0.5}]
    queues[place]["scheduling"] = scheduling
    system = derive.system(queue=queues, discipline=discipline, switchover=1, service=TIMES[4])
    options = {"queues": [str(2 - place)], "tail": [5.25], "lengths": 1}
    solved = derive.solve(system, 2, precision="3%", **options)
    is_sent_by_size = place == 0 and scheduling in ("PS", "SJF")
    assert solved.queues[0].wait.method == ("simulated" if is_sent_by_size else "exact")
    simulated = derive.simulate(system, customers=300_000, seed=2, **options)
    figures = list(pairs(solved.queues[0].to_dict(), simulated.queues[0].to_dict()))
    assert len(figures) >= 6
    assert [row for row in figures if abs(row[1] - row[2]) > 4.5 * row[3]] == []


@pytest.mark.slow_after(10)
@pytest.mark.parametrize("seed", range(30))
def test_the_simulator_runs_any_mixture_and_obeys_little(seed):
    system = random_model(seed, anything=True)
    report, traffic = derive.simulate(system, customers=200_000, lengths=60), Traffic.of(system)
    for queue, rate in zip(report.queues, traffic.joins, strict=True):
        average = np.arange(61) @ queue.number.probabilities
        assert average == pytest.approx(rate * queue.sojourn.mean, rel=0.05)
        assert queue.sojourn.mean - queue.wait.mean == pytest.approx(queue.load / rate, rel=0.05)
