"""Seeded models with names, of every kind that `derive formula` takes."""

from random import Random

import derive

NAMED = ("the load", "a few", "rates", "all")


def with_names(seed: int) -> tuple[derive.System, int]:
    """A model, and the number of moments to ask for."""
    random = Random(seed)
    named = random.choice(NAMED)
    kind = random.choice(["cyclic", "cyclic", "table", "random", "routes", "routes"])
    moments = random.choice([1, 1, 2, 2, 2, 3, 4])
    size = random.randint(2, {"the load": 24, "a few": 12}.get(named, 6) // moments + 2)
    rules = random.choice([["gated"], ["exhaustive"], ["gated", "exhaustive"]])
    queues = [_queue(random, i, size, named, moments) for i in range(size)]
    for i, queue in enumerate(queues):
        queue["discipline"] = random.choice(rules)
        if kind == "routes" and (i == 0 or random.random() < 0.7):
            is_named = named == "all" or (named == "a few" and i == 0)
            queue["route"] = {str(random.randint(1, size)): f"p{i}" if is_named else 0.2}
    server: dict[str, object] = {}
    if kind == "table":
        server["table"] = [x for i in range(2, size + 1) for x in (1, i)]
    if kind == "random":
        weights = [[random.randint(1, 3) for _ in queues] for _ in queues]
        server["transitions"] = [[f"{x}/{sum(row)}" for x in row] for row in weights]
    return derive.system(queue=queues, server=server), moments


def _queue(random: Random, i: int, size: int, named: str, moments: int) -> dict[str, object]:
    if named == "all":
        service, switchover = (
            f"moments({', '.join(f'{x}{i}_{k}' for k in range(1, moments + 2))})" for x in "br"
        )
        return {"arrival_rate": f"lam{i}", "service": service, "switchover": switchover}
    rate = f"{0.5 * random.uniform(0.5, 1.5) / size:.2g}"
    name = {"the load": "x", "a few": f"x{i % 2}", "rates": f"x{i}"}[named]
    return {
        "arrival_rate": f"{rate}*{name}",
        "service": f"exponential(mean={random.uniform(0.5, 1.5):.1f})",
        "switchover": "r" if named == "a few" else f"{random.uniform(0.1, 1):.1f}",
    }
