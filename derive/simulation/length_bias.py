"""The gap that covers a random instant, from which a stream of arrivals starts in its steady state.

A long gap is more likely to cover the instant: its law has the density t·f(t)/E[T]. In a sum of
independent terms, one term is biased so, and each is that one in proportion to its mean.
"""

from collections.abc import Iterator
from typing import NamedTuple

from derive.model import distributions as known
from derive.model.distributions import Distribution
from derive.simulation.loop import sampling

FARTHEST_NORMAL = 9
"""Standard deviations beyond which a normal time is never drawn."""


class Biased(NamedTuple):
    """With this `chance` a term is drawn by the `kind` and `values` of `sampling.term`.

    Given a `bound`, a draw t is kept only with the chance t/bound.
    """

    chance: float
    kind: int
    values: list[float]
    bound: float = 0.0


def length_biased(part: Distribution, ticks: int) -> Iterator[Biased]:
    """The length-biased law of one term, as a mixture."""

    def law(time: Distribution, chance: float = 1.0, bound: float = 0.0) -> Biased:
        return Biased(chance, *sampling.term(time, ticks), float(bound) * ticks)

    match part:
        case known.Discrete():
            values = tuple(value for value in part.chances if value)
            yield law(known.Discrete(values, tuple(x * part.chances[x] for x in values)))
        case known.Gamma(mean, scv):  # the shape grows by 1
            yield law(known.Gamma(mean * (1 + scv), scv / (1 + scv)))
        case known.Lognormal(mean, scv):
            yield law(known.Lognormal(mean * (1 + scv), scv))
        case known.Pareto(low, shape):
            yield law(known.Pareto(low, shape - 1))
        case known.Lomax(scale, shape):
            yield Biased(1.0, sampling.OVER_GAMMA, [scale * ticks, shape - 1, 2.0])
        case known.BoundedPareto(low, high, shape):  # the sampler divides by the shape
            yield law(known.BoundedPareto(low, high, (shape - 1) or 1e-12))
        case known.Weibull():  # (T/characteristic)^shape is a gamma
            power = 1 / part.shape
            yield Biased(
                1.0, sampling.POWER_OF_GAMMA, [part.characteristic * ticks, 1 + power, power]
            )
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
            raise TypeError(f"{part} has no length-biased law")
