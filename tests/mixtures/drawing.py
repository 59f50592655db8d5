"""Seeded models with two to four features each, from the examples that every Feature has."""

from random import Random

import derive
from derive.analysis import plan
from derive.analysis.figures import Figure
from derive.analysis.methods import METHODS
from derive.model.features import Feature
from derive.model.traffic import Traffic
from derive.reading import writer

SERVICES = [1, 0.3, "exponential(1)", "uniform(0, 2)", "erlang(3, 0.7)", "triangular(0, 0.2, 1)"]
SERVICES += ["empirical([0.5, 2], weights=[3, 1])", "0.1 + exponential(0.5)", "gamma(0.5, 2)"]
SWITCHOVERS = [0, 0.1, 0.5, 2, "exponential(0.5)", "uniform(0, 0.4)", "empirical([0, 1])"]
EFFECTIVE_LOADS = [0.05, 0.3, 0.5, 0.6, 0.75]
"""How near the tightest queue is to its edge of stability."""


def draw(seed):
    """The first feature goes by the seed, so that every run of seeds meets them all."""
    random, features = Random(seed), list(Feature)
    first = features.pop(seed % len(features))
    # Most mixtures can only be simulated, so every other round of seeds first tries for more.
    tries_for_a_formula = 40 * (seed // len(Feature) % 2 == 0)
    for attempt in range(240):
        chosen = [first, *random.sample(features, random.randint(1, 3))]
        for _ in range(10):
            try:
                system = derive.system(**_words(random, chosen))
            except derive.InputError:  # such as a table for other queues, or a window too short
                continue
            present = system.transient_features
            if set(chosen) <= set(present) and len(present) <= 4 and system.joined:
                system = _at_effective_load(system, random.choice(EFFECTIVE_LOADS))
                if attempt >= tries_for_a_formula or _is_computed(system):
                    return system
                break
    raise AssertionError(f"no model has {first} among its features; mend its examples")


def _is_computed(system):
    return not plan.assign(METHODS, system, {Figure.MEAN: {0}}, {}, "exact").missing


def _words(random, features):
    size, are_alike = random.choice([1, 2, 2, 3, 3, 4]), random.random() < 0.25
    switchovers = [0] if random.random() < 0.15 else SWITCHOVERS
    queues = [
        {
            "arrival_rate": random.choice([0.2, 0.2, 0.1, 0.1, 0.3, 0.3, 0.02, 0.02, 0]),
            "service": random.choice(SERVICES),
            "switchover": random.choice(switchovers),
            "discipline": random.choice(["gated", "exhaustive"]),
        }
        for _ in range(1 if are_alike else size)
    ]
    words = {"queue": queues}
    for feature in features:
        example = random.choice(feature.examples)
        if example.keys() & {"server", "change"}:
            words |= example
            continue
        for queue in random.sample(queues, random.randint(1, len(queues))):
            queue |= example
            if "interarrival" in queue:
                queue.pop("arrival_rate", None)
    if are_alike:
        queues[0]["count"] = size
    return words


def _at_effective_load(system, effective):
    """Stable by the bound that counts every setup and no loss. The factor is a short decimal."""
    factor = 0.01
    for _ in range(10):  # under decrementing service the effective load is not linear in the rates
        scaled = system.scaled(factor)
        factor *= effective / Traffic.of(scaled).most_effective_loads(scaled).max()
    has_offsets = Feature.OFFSET in system.features  # a longer common period would need longer runs
    stretch = max(round(1 / factor + 0.5), 1) if has_offsets else float(f"{1 / factor:.2g}")
    return derive.system(**writer.words(system.scaled(1 / stretch)))
