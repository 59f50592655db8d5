"""The values of a model's names for which it makes sense, and random points among them."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from itertools import pairwise
from math import exp, inf, log
from random import Random
from typing import NamedTuple

from sympy import Add, Expr, Rational, S, Symbol, lambdify

from derive.errors import InputError
from derive.model import distributions as known
from derive.model.system import System

Point = dict[Symbol, Expr]


class Condition(NamedTuple):
    small: Expr
    large: Expr


def conditions(system: System) -> list[Condition]:
    """What must hold, apart from stability, for names that are not negative."""
    found: dict[Condition, None] = {}
    for value in dict.fromkeys(_not_negative(system)):
        top, bottom = value.as_numer_denom()
        terms = Add.make_args((top if bottom.is_number else top * bottom).expand())
        if value.free_symbols and (small := [-t for t in terms if t.could_extract_minus_sign()]):
            found[Condition(Add(*small), Add(*terms, *small))] = None
    return list(found)


def _not_negative(system: System) -> Iterator[Expr]:
    values: list[Expr] = []
    system.converted(values.append)
    yield from values
    yield from (S.One - sum(chance for _, chance in queue.route) for queue in system.queues)
    for _, time in system.times():
        match time:
            case known.Uniform(low, high):
                yield high - low
            case known.Hyperexponential(_, scv):
                yield scv - 1
            case known.Coxian(_, exits):
                yield from (1 - chance for chance in exits)
            case known.Moments(moments):
                yield from (a * c - b * b for (a, b), (_, c) in pairwise(pairwise([1, *moments])))


def points(
    names: Sequence[Symbol], load: Expr, rules: Sequence[Condition], random: Random
) -> Iterator[Point]:
    """Short decimals that meet the rules and are stable, found by a random descent."""
    sides = lambdify(names, [(load, 1), *rules], "math", dummify=True)
    for _ in range(30):
        values = _descend(sides, [exp(random.uniform(-2, 1)) for _ in names], random)
        point = {x: Rational(f"{value:.4g}") for x, value in zip(names, values, strict=True)}
        with suppress(TypeError):  # a division by zero cannot be compared
            if 0 <= load.xreplace(point) < 1 - Rational(1, 10**6) and all(
                small.xreplace(point) <= large.xreplace(point) for small, large in rules
            ):
                yield point
    raise InputError(
        "found no values of the names for which the model is valid, with a total load below "
        "0.999999 at which to check it"
    )


def _descend(
    sides: Callable[..., list[tuple[float, float]]], values: list[float], random: Random
) -> list[float]:
    def strain(trial: list[float]) -> float:
        """It is zero if the load is fair and every rule holds with room to spare."""
        try:
            ratios = [abs(small / large) if large else 1e9 for small, large in sides(*trial)]
        except ArithmeticError:
            return inf
        return max(0.4 - ratios[0], 0) + sum(log(r / 0.9) + (r > 1) for r in ratios if r > 0.9)

    best = strain(values)
    for step in range(steps := 400 * len(values)):
        if not best:
            break
        # Short steps come first, so that no term of a formula is too small to be checked.
        stride = random.choice([0.3, 0.3 + 10 * (step / steps) ** 2])
        factor, chance = exp(random.gauss(0, stride)), random.random() ** 3
        chosen = random.randrange(len(values))
        trial = [
            x * factor if k == chosen or random.random() < chance else x
            for k, x in enumerate(values)
        ]
        if (new := strain(trial)) < best:
            values, best = trial, new
    return values
