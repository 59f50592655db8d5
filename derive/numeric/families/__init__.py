"""What the numeric engine knows of each family of distributions, beyond its moments.

transforms   E[exp(tT)] − 1 of each family with a density; `samples` has that of a list of values
survival     P(T > x) of each, which PS and SJF need
phases       the families that are made of exponential phases, as matrices

A family that has no row in `FUNCTIONS` still gets exact moments. Its tails are simulated.
"""

from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from derive.errors import InputError
from derive.model import distributions as known
from derive.model.distributions import Discrete, Distribution, Family, Moments
from derive.numeric.families import samples, survival, transforms
from derive.numeric.families.survival import Survival
from derive.numeric.special import Array

Excess = Callable[[Array], Array]
"""t ↦ E[exp(tT)] − 1, at complex points."""


class FamilyFunctions(NamedTuple):
    """For one family with a density. Each function takes a member of the family first."""

    excess: Callable[[Any, Array], Array]
    survival: Callable[[Any], Survival]
    is_light: bool
    """Whether `excess` is given for some t > 0, which makes far tails more accurate."""
    work: float
    """The time of one value of `excess`, where that of a gamma is 1."""


FUNCTIONS: dict[type[Family], FamilyFunctions] = {
    known.Gamma: FamilyFunctions(transforms.gamma, survival.gamma, True, 1),
    known.Hyperexponential: FamilyFunctions(
        transforms.hyperexponential, survival.hyperexponential, True, 1
    ),
    known.Coxian: FamilyFunctions(transforms.coxian, survival.coxian, True, 2),
    known.Uniform: FamilyFunctions(transforms.uniform, survival.uniform, True, 4),
    known.Triangular: FamilyFunctions(transforms.triangular, survival.triangular, True, 4),
    known.Normal: FamilyFunctions(transforms.normal, survival.normal, True, 4),
    known.BoundedPareto: FamilyFunctions(
        transforms.bounded_pareto, survival.bounded_pareto, True, 15
    ),
    known.Pareto: FamilyFunctions(transforms.pareto, survival.pareto, False, 15),
    known.Lomax: FamilyFunctions(transforms.lomax, survival.lomax, False, 15),
    known.Lognormal: FamilyFunctions(transforms.lognormal, survival.lognormal, False, 50),
    known.Weibull: FamilyFunctions(transforms.weibull, survival.weibull, False, 50),
}

MOST_SHIFTS = 30
"""Values of a sample to which a time with a density is added, for the sum to have a survival
function. Each value costs one evaluation of the other term's."""


def knows(part: Family) -> bool:
    """Whether it has a transform here. Mere moments have none, but are a feature of their own."""
    return type(part) in FUNCTIONS or isinstance(part, Discrete | Moments)


def excess(time: Distribution, t: Array) -> Array:
    """E[exp(tT)] − 1."""
    return prepare(time)(np.asarray(t, complex))


def prepare(time: Distribution) -> Excess:
    """The excess as a function, with the work that does not depend on t done once."""
    terms = [
        samples.transform(part) if isinstance(part, Discrete) else partial(_of(part).excess, part)
        for part in time.parts
    ]

    def of_sum(t: Array) -> Array:
        total = np.zeros_like(t)
        for term in terms:
            total += term(t) * (1 + total)
        return total

    return terms[0] if len(terms) == 1 else of_sum


def is_light(time: Distribution) -> bool:
    """Whether its transform is given for some t > 0."""
    return all(_of(part).is_light for part in _with_density(time))


def work(time: Distribution) -> float:
    """Roughly the time of one value of its transform, where that of a gamma is 1."""
    lists = (
        min(len(part.chances), samples.BINNED) for part in time.parts if isinstance(part, Discrete)
    )
    return sum(lists) / 2 + sum(_of(part).work for part in _with_density(time))


def has_known_sizes(service: Distribution) -> bool:
    """Whether it is a list of values, or has a survival function here, as PS and SJF need."""
    if isinstance(service, Discrete):
        return True
    smooth = _with_density(service)
    shifts = sum(len(part.chances) for part in service.parts if isinstance(part, Discrete))
    return len(smooth) == 1 and type(smooth[0]) in FUNCTIONS and shifts <= MOST_SHIFTS


def survival_of(time: Distribution) -> Survival:
    """Of a time with a density, to which a sample may be added: a mixture of its shifts."""
    (above,) = (_of(part).survival(part) for part in _with_density(time))
    for part in time.parts:
        if isinstance(part, Discrete):
            shifts, chances = part.arrays
            return lambda x: above(np.maximum(x[..., None] - shifts, 0)) @ chances
    return above


def _with_density(time: Distribution) -> list[Family]:
    return [part for part in time.parts if not isinstance(part, Discrete | Moments)]


def _of(part: Family) -> FamilyFunctions:
    if type(part) not in FUNCTIONS:
        raise InputError(f"no transform is known for {part.text}")
    return FUNCTIONS[type(part)]
