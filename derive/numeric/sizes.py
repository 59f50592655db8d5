"""Job sizes as a quadrature rule, for the scheduling rules that look at them."""

from collections.abc import Callable
from functools import lru_cache
from math import log, log1p, sqrt
from typing import NamedTuple

import numpy as np
from numpy.polynomial import legendre

from derive.model import distributions as known
from derive.model.distributions import Distribution
from derive.numeric.durations import Array
from derive.numeric.phases import phases

Function = Callable[[Array], Array]
"""From sizes to an array whose last axis runs over them."""

_BODY = tuple(range(-28, 37, 2))
_FAR = (*_BODY, *range(44, 300, 8))
"""Edges of panels, in log-odds. High moments of a heavy tail need the far ones."""


class Sizes(NamedTuple):
    """For each size x: its weight, P(B = x), P(B > x), and f ↦ E[f(B); B < x]."""

    values: Array
    weights: Array
    tied: Array
    above: Array
    below: Callable[[Function], Array]


def every_size(service: Distribution, nodes: int = 16, t: Array | None = None) -> Sizes:
    """A rule with `nodes` nodes to a panel, and panels on which exp(tB) turns only a little."""
    if isinstance(service, known.Discrete):
        x, w = np.array(list(service.chances.items())).T
        return Sizes(x, w, w, 1 - w.cumsum(), lambda f: _before(f(x) * w))
    edges = _FAR if t is None else _BODY
    if t is not None:
        ends = _quantiles(service, edges)
        matters = np.exp(t.real.max() * ends[:-1] - np.abs(edges[:-1])) > 1e-9
        pieces = np.clip(np.ceil(matters * np.diff(ends) * abs(t).max() / 5), 1, 24)
        cuts = map(np.linspace, edges, edges[1:], pieces.astype(int) + 1)
        edges = tuple(np.unique(np.concatenate(list(cuts))))
    return _panels(service, edges, nodes)


def one_size(service: Distribution, size: float) -> Sizes:
    """The rule that puts all weight on one size."""
    x = np.array([size])
    if isinstance(service, known.Discrete):
        rule = every_size(service)
        tied, above = (rule.weights @ side for side in (rule.values == size, rule.values > size))
    else:
        tied, above = 0.0, float(_survival(service, x)[0])
        top = log(max(1 - above, 1e-12)) - log(max(above, 1e-120))
        rule = _panels(service, (*(edge for edge in _FAR if edge < top), top), 16)
    weights = rule.weights * (rule.values < size)
    return Sizes(
        x, x * 0 + 1, x * 0 + tied, x * 0 + above, lambda f: f(rule.values) @ weights[:, None]
    )


def _panels(service: Distribution, edges: tuple[float, ...], nodes: int) -> Sizes:
    """Gauss's rule on each panel, in the log-odds of the distribution function."""
    points, gauss = legendre.leggauss(nodes)
    half = np.diff(edges)[:, None] / 2
    odds = np.array(edges[:-1])[:, None] + half * (1 + points)
    above = 1 / (1 + np.exp(odds))
    density = half * above / (1 + np.exp(-odds))
    x = _quantiles(service, tuple(odds.ravel()))
    interpolation = np.linalg.inv(legendre.legvander(points, nodes - 1))
    running = legendre.legval(points, legendre.legint(interpolation, lbnd=-1))

    def below(function: Function) -> Array:
        values = function(x)
        parts = values.reshape(*values.shape[:-1], -1, nodes) * density
        return (parts @ running + _before(parts @ gauss)[..., None]).reshape(values.shape)

    weights = (density * gauss).ravel()
    return Sizes(
        x,
        weights / weights.sum() if edges[-1] >= _BODY[-1] else weights,
        x * 0,
        above.ravel(),
        below,
    )


def _before(terms: Array) -> Array:
    """The sum of the earlier terms along the last axis."""
    sums = np.zeros_like(terms)
    np.cumsum(terms[..., :-1], axis=-1, out=sums[..., 1:])
    return sums


@lru_cache(maxsize=32)
def _quantiles(service: Distribution, odds: tuple[float, ...]) -> Array:
    """By bisection of the logarithm."""
    target, middle = 1 / (1 + np.exp(odds)), np.zeros(len(odds))
    for halving in range(56):
        is_low = _survival(service, float(service.mean) * np.exp(middle)) > target
        middle += np.where(is_low, 64.0, -64.0) / 2**halving
    return float(service.mean) * np.exp(middle)


def _survival(service: Distribution, x: Array) -> Array:
    from scipy import linalg, special

    match service:
        case known.Gamma(mean, scv):
            return special.gammaincc(1 / float(scv), x / float(mean * scv))
        case known.Uniform(low, high):
            return np.clip((float(high) - x) / float(high - low), 0, 1)
        case known.Lognormal(mean, scv):
            sigma = sqrt(log1p(scv))
            return special.ndtr(-np.log(x / float(mean)) / sigma - sigma / 2)
        case known.Hyperexponential():
            return sum((p * np.exp(-x / mean) for p, mean in service.branches), 0 * x)
    start, generator = phases(service)  # type: ignore[misc]
    x = np.minimum(x, 1000 / -generator.diagonal().max())
    return linalg.expm(x[:, None, None] * generator).sum(axis=2) @ start
