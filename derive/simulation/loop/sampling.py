"""Draws from the model's distributions, by the recipes of simulation/families.py."""

from math import exp, floor, log, log1p, nan, sqrt

from derive.model.traffic import Floats
from derive.simulation.loop.records import NONE, Records, RecordView, signed
from derive.simulation.loop.streams import exponential, gamma, normal, uniform
from derive.simulation.loop.tally import CLOCK_ROUNDING

CONSTANT, EXPONENTIAL, SUM = range(3)
"""The kinds of a time. The first two are short cuts for the commonest."""

(
    DISCRETE, GAMMA, UNIFORM, TRIANGULAR, NORMAL, LOGNORMAL, WEIBULL, PARETO, HYPEREXPONENTIAL,
    COXIAN, GEOMETRIC, POWER_OF_GAMMA, OVER_GAMMA,
) = range(13)  # fmt: skip
"""The kinds of a recipe. Each has a branch in `draw_term`."""

LEAST = 8 * CLOCK_ROUNDING
"""A time that is not 0 moves the clock by at least this share of it, or it would go unseen."""

TINY = 1e-300
"""Stands for a continuous time whose draw has underflowed."""


def draw_term(parameters: Floats, start: int, stream: RecordView) -> float:
    """By the recipe that lies at `start`: its kind, its length, and its own parameters."""
    kind, size, at = parameters[start], int(parameters[start + 1]), start + 2
    a, b = parameters[at], parameters[at + 1]
    if kind in (GAMMA, POWER_OF_GAMMA, OVER_GAMMA):
        value = gamma(stream, b)
        if kind == POWER_OF_GAMMA:  # the third parameter is the power
            return a * exp(log(value) * parameters[at + 2])
        if kind == OVER_GAMMA:  # so many exponentials, over the gamma
            total = 0.0
            for _ in range(int(parameters[at + 2])):
                total -= log(uniform(stream))
            return a * total / value
        return a * value
    if kind == LOGNORMAL:
        return a * exp(b * (normal(stream) - b / 2))
    if kind == NORMAL:
        value = -1.0
        while value < 0:
            value = a + b * normal(stream)
        return value
    u = uniform(stream)
    if kind == DISCRETE:  # the cumulative chances, and then the values
        count = size // 2
        low, high = at, at + count - 1
        while low < high:
            middle = (low + high) // 2
            if parameters[middle] < u:
                low = middle + 1
            else:
                high = middle
        return parameters[low + count]
    if kind == UNIFORM:
        return a + b * u
    if kind == TRIANGULAR:
        peak = parameters[at + 2]
        return a + b * (sqrt(u * peak) if u < peak else 1 - sqrt((1 - u) * (1 - peak)))
    if kind == WEIBULL:
        return a * exp(log(-log(u)) / b)
    if kind == PARETO:  # the third parameter is the unbounded law's chance to lie below `high`
        return a * exp(-log1p(-u * parameters[at + 2]) / b)
    if kind == HYPEREXPONENTIAL:
        return (a if u < parameters[at + 2] else b) * exponential(stream)
    if kind == GEOMETRIC:
        return 1.0 + floor(log(u) / a)
    if kind == COXIAN:  # the mean of each phase, and the chance to end after it
        value = -a * log(u)
        while uniform(stream) > parameters[at + 1]:
            at += 2
            value += parameters[at] * exponential(stream)
        return value
    return nan


def draw_sum(
    time: RecordView, parameters: Floats, stream: RecordView, now: float, biased: int
) -> float:
    """Unless it is NONE, `biased` is the place of a length-biased law that replaces one term."""
    total, start = 0.0, signed(time.first)
    while start < time.last:
        is_replaced = biased != NONE and parameters[biased + 1] == start
        value = draw_term(parameters, biased + 3 if is_replaced else start, stream)
        if is_replaced and value < parameters[biased + 2] * uniform(stream):
            continue
        if parameters[start] != DISCRETE:  # it must show beside the terms before it
            value = max(value, LEAST * max(now, total) if total else TINY)
        total += value
        start += 2 + int(parameters[start + 1])
    power = 1.0
    for index in range(time.drawn, time.first):
        parameters[index] += power
        power *= total / time.scale
    return total


def draw(time: RecordView, parameters: Floats, stream: RecordView, now: float) -> float:
    if time.kind == CONSTANT:
        return time.scale
    if time.kind == EXPONENTIAL:
        return time.scale * exponential(stream)
    return draw_sum(time, parameters, stream, now, signed(NONE))


def draw_residual(gaps: RecordView, parameters: Floats, stream: RecordView, now: float) -> float:
    """The time from a random instant to the next arrival: a uniform share of the gap around it."""
    if gaps.kind == CONSTANT:
        return gaps.scale * uniform(stream)
    if gaps.kind == EXPONENTIAL:
        return gaps.scale * exponential(stream)
    biased, chance = signed(gaps.last), uniform(stream)
    while parameters[biased] < chance:
        biased += 5 + int(parameters[biased + 4])
    return draw_sum(gaps, parameters, stream, now, biased) * uniform(stream)


def later(now: float, duration: float) -> float:
    """The clock after this time has passed."""
    return now + max(duration, LEAST * now if duration else 0.0)


def branch(branches: Records, first: int, last: int, stream: RecordView) -> int:
    """One of the branches from `first` on, each with its chance; `last` takes what remains."""
    if first < last:
        chance = uniform(stream)
        while first < last and branches[first].cumulative_chance <= chance:
            first += 1
    return first
