"""What the simulator knows of each family of distributions: how to draw from it.

A family that has no `recipe` is refused. One that is to serve as the gaps between arrivals also
needs its `length_biased` distribution.
"""

from collections.abc import Iterator
from itertools import accumulate
from math import expm1, inf, log, log1p, sqrt
from typing import NamedTuple

from derive.errors import InputError
from derive.model import distributions as known
from derive.model.distributions import Family
from derive.simulation.lattice import in_ticks
from derive.simulation.loop import sampling

FARTHEST_NORMAL = 9
"""Standard deviations beyond which a normal time is never drawn."""


class Recipe(NamedTuple):
    """One of the kinds of `sampling.draw_term`, with the parameters that it reads.

    Those that are times are in ticks.
    """

    kind: int
    values: list[float]


class Biased(NamedTuple):
    """With this `chance` the `recipe` is used. Given a `bound`, it keeps a draw t with the chance
    t/bound, and otherwise draws again.
    """

    chance: float
    recipe: Recipe
    bound: float = 0.0


def knows(part: Family) -> bool:
    return _recipe(part, 1) is not None


def recipe(part: Family, ticks: int) -> Recipe:
    """How to draw it, when so many `ticks` make a unit of time."""
    if found := _recipe(part, ticks):
        return found
    raise InputError(f"the simulator cannot draw from {part.text}")


def _recipe(part: Family, ticks: int) -> Recipe | None:
    match part:
        case known.Discrete():
            values = [in_ticks(value, ticks) for value in part.atoms]
            return Recipe(sampling.DISCRETE, [*accumulate(part.chances.values()), *values])
        case known.Gamma(mean, scv):
            return Recipe(sampling.GAMMA, [mean * scv * ticks, 1 / scv])
        case known.Uniform(low, high):
            return Recipe(sampling.UNIFORM, [low * ticks, (high - low) * ticks])
        case known.Triangular(low, mode, high):
            return Recipe(
                sampling.TRIANGULAR,
                [low * ticks, (high - low) * ticks, (mode - low) / (high - low)],
            )
        case known.Normal(location, sd):
            return Recipe(sampling.NORMAL, [location * ticks, sd * ticks])
        case known.Lognormal(mean, scv):
            return Recipe(sampling.LOGNORMAL, [mean * ticks, sqrt(log1p(scv))])
        case known.Weibull():
            return Recipe(sampling.WEIBULL, [part.characteristic * ticks, part.shape])
        case known.Pareto(low, shape):
            return Recipe(sampling.PARETO, [low * ticks, shape, 1.0])
        case known.Lomax(scale, shape):
            return Recipe(sampling.OVER_GAMMA, [scale * ticks, shape, 1.0])
        case known.BoundedPareto(low, high, shape):
            return Recipe(sampling.PARETO, [low * ticks, shape, -expm1(shape * log(low / high))])
        case known.Hyperexponential():
            (chance, short), (_, long) = part.branches
            return Recipe(sampling.HYPEREXPONENTIAL, [short * ticks, long * ticks, chance])
        case known.Coxian(rates, exits):
            phases = zip(rates, exits, strict=True)
            return Recipe(
                sampling.COXIAN, [x for rate, chance in phases for x in (ticks / rate, chance)]
            )
        case known.Geometric(size):
            return Recipe(sampling.GEOMETRIC, [log1p(-1 / size) if size > 1 else -inf, 0.0])
    return None


def length_biased(part: Family, ticks: int) -> Iterator[Biased]:
    """The gap that covers a random instant, from which a stream starts in its steady state.

    A long gap is more likely to cover the instant, so that gap has the density t·f(t)/E[T]. It is
    given as a mixture.
    """

    def law(time: Family, chance: float = 1.0, bound: float = 0.0) -> Biased:
        return Biased(chance, recipe(time, ticks), float(bound) * ticks)

    match part:
        case known.Discrete():
            sizes = tuple(value for value in part.chances if value)
            yield law(known.Discrete(sizes, tuple(x * part.chances[x] for x in sizes)))
        case known.Gamma(mean, scv):  # the shape grows by 1
            yield law(known.Gamma(mean * (1 + scv), scv / (1 + scv)))
        case known.Lognormal(mean, scv):
            yield law(known.Lognormal(mean * (1 + scv), scv))
        case known.Pareto(low, shape):
            yield law(known.Pareto(low, shape - 1))
        case known.Lomax(scale, shape):
            yield Biased(1.0, Recipe(sampling.OVER_GAMMA, [scale * ticks, shape - 1, 2.0]))
        case known.BoundedPareto(low, high, shape):  # the sampler divides by the shape
            yield law(known.BoundedPareto(low, high, (shape - 1) or 1e-12))
        case known.Weibull():  # (T/characteristic)^shape is a gamma
            power = 1 / part.shape
            values = [part.characteristic * ticks, 1 + power, power]
            yield Biased(1.0, Recipe(sampling.POWER_OF_GAMMA, values))
        case known.Hyperexponential():  # each branch carries half of the mean
            yield from (law(known.Gamma(2 * mean, 0.5), 0.5) for _, mean in part.branches)
        case known.Coxian(rates, exits):  # the instant falls into one phase, which counts twice
            reached = 1.0
            for k, rate in enumerate(rates):
                longer = known.Coxian((*rates[: k + 1], *rates[k:]), (*[0.0] * (k + 1), *exits[k:]))
                yield law(longer, float(reached / rate / part.mean))
                reached *= 1 - exits[k]
        case known.Uniform() | known.Triangular():
            yield law(part, bound=part.greatest)
        case known.Normal(location, sd):
            yield law(part, bound=location + FARTHEST_NORMAL * sd)
        case _:
            raise InputError(f"the simulator cannot start a stream whose gaps are {part.text}")
