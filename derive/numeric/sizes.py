"""Job sizes as a quadrature rule, for the scheduling rules that look at them.

A distribution with a density is integrated over its log-odds, log(P(B ≤ x)/P(B > x)), in panels.
That gives a long tail and a narrow peak their due, without knowing where they are.
"""

from collections.abc import Callable
from functools import cache, lru_cache
from math import log
from typing import NamedTuple

import numpy as np
from numpy.polynomial import legendre

from derive.model import distributions as known
from derive.model.distributions import Distribution
from derive.numeric.families import survival_of
from derive.numeric.families.survival import quantiles
from derive.numeric.special import Array

OfSize = Callable[[Array], Array]
"""From sizes to an array whose last axis runs over them."""

PANEL_NODES = 16
"""Of Gauss's rule on each panel."""

FOR_MOMENTS, FOR_TRANSFORMS = 1e-13, 1e-9
"""The error that a rule may have, as a share of the mean size. A tail needs fewer digits."""

MOST_TURN, MOST_PIECES = 5, 24
"""A panel is cut until exp(tB) turns by at most so many radians on each piece, or into so many."""

_BODY = tuple(range(-28, 37, 2))
_FAR = (*_BODY, *range(44, 300, 8))
"""Edges of panels, in log-odds. High moments of a heavy tail need the far ones."""

MOST_PANELS = 2000
"""This ends the halving where rounding keeps a panel from ever looking smooth."""


class SizeQuadrature(NamedTuple):
    """For each size x: its weight, P(B = x), P(B > x), and f ↦ E[f(B); B < x]."""

    values: Array
    weights: Array
    tied: Array
    above: Array
    below: Callable[[OfSize], Array]


def every_size(
    service: Distribution, nodes: int = PANEL_NODES, t: Array | None = None
) -> SizeQuadrature:
    """A rule with `nodes` nodes to a panel.

    Given points t, it leaves out the far tail, and exp(tB) turns only a little on each panel.
    """
    if isinstance(service, known.Discrete):
        x, chances = service.arrays
        above = _before(chances[::-1])[::-1]
        return SizeQuadrature(x, chances, chances, above, lambda f: _before(f(x) * chances))
    if t is None:
        return _panels(service, _smooth_panels(service, _FAR, FOR_MOMENTS), nodes)
    edges = _smooth_panels(service, _BODY, FOR_TRANSFORMS)
    ends = _quantiles(service, edges)
    matters = np.exp(t.real.max() * ends[:-1] - np.abs(edges[:-1])) > FOR_TRANSFORMS
    turns = np.diff(ends) * abs(t).max()
    pieces = np.where(matters, np.ceil(turns / MOST_TURN), 1).clip(1, MOST_PIECES)
    cuts = map(np.linspace, edges, edges[1:], pieces.astype(int) + 1)
    return _panels(service, tuple(np.unique(np.concatenate(list(cuts)))), nodes)


def one_size(service: Distribution, size: float) -> SizeQuadrature:
    """The rule that puts all weight on one size."""
    x = np.array([size])
    if isinstance(service, known.Discrete):
        rule = every_size(service)
        tied, above = (rule.weights @ side for side in (rule.values == size, rule.values > size))
        weights = np.where(rule.values < size, rule.weights, 0)
    else:
        tied, above = 0.0, float(survival_of(service)(x)[0])
        top = log(max(1 - above, 1e-12)) - log(max(above, 1e-120))
        lower = (edge for edge in _smooth_panels(service, _FAR, FOR_MOMENTS) if edge < top)
        rule = _panels(service, (*lower, top), PANEL_NODES, is_whole=False)
        weights = rule.weights if above < 1 else np.zeros_like(rule.weights)

    def below(function: OfSize) -> Array:
        return function(rule.values) @ weights[:, None]

    return SizeQuadrature(x, np.ones(1), np.full(1, tied), np.full(1, above), below)


@lru_cache(maxsize=64)
def _smooth_panels(
    service: Distribution, edges: tuple[float, ...], error: float
) -> tuple[float, ...]:
    """Panels are halved until the size is a smooth function on each, as it is not at a kink.

    The last Legendre coefficients, times a panel's chance, bound its part of the `error`.
    """
    points = np.cos(
        np.linspace(0, np.pi, PANEL_NODES)
    )  # with the ends, so that no jump hides there
    to_legendre = np.linalg.inv(legendre.legvander(points, PANEL_NODES - 1))
    lows, highs, found = np.array(edges[:-1], float), np.array(edges[1:], float), set(edges)
    while len(lows) and len(found) < MOST_PANELS:
        middles, half = (lows + highs) / 2, (highs - lows) / 2
        odds = middles[:, None] + half[:, None] * points
        sizes = _quantiles(service, tuple(odds.ravel())).reshape(odds.shape)
        chances = half / (2 + 2 * np.cosh(middles))
        roughness = abs(sizes @ to_legendre[-2:].T).sum(axis=1) / float(service.mean)
        is_rough = roughness * chances > error
        found.update(middles[is_rough].tolist())
        lows = np.concatenate([lows[is_rough], middles[is_rough]])
        highs = np.concatenate([middles[is_rough], highs[is_rough]])
    return tuple(sorted(found))


def _panels(
    service: Distribution, edges: tuple[float, ...], nodes: int, is_whole: bool = True
) -> SizeQuadrature:
    """Gauss's rule on each panel. Arrays of two axes have a row for each panel."""
    points, gauss, running = _gauss(nodes)
    half = np.diff(edges)[:, None] / 2
    odds = np.array(edges[:-1])[:, None] + half * (1 + points)
    above = 1 / (1 + np.exp(odds))
    density = half * above / (1 + np.exp(-odds))
    x = _quantiles(service, tuple(odds.ravel()))

    def below(function: OfSize) -> Array:
        values = function(x)
        parts = values.reshape(*values.shape[:-1], -1, nodes) * density
        return (parts @ running + _before(parts @ gauss)[..., None]).reshape(values.shape)

    weights = (density * gauss).ravel()
    if is_whole:
        weights[0] += 1 - weights.sum()  # the few sizes below the first panel
    return SizeQuadrature(x, weights, np.zeros_like(x), above.ravel(), below)


@cache
def _gauss(nodes: int) -> tuple[Array, Array, Array]:
    """Points and weights on (−1, 1), and the matrix from values to integrals up to each point."""
    points, weights = legendre.leggauss(nodes)
    to_legendre = np.linalg.inv(legendre.legvander(points, nodes - 1))
    running = legendre.legval(points, legendre.legint(to_legendre, lbnd=-1))
    return points, weights, running


def _before(terms: Array) -> Array:
    """The sum of the earlier terms along the last axis."""
    sums = np.zeros_like(terms)
    np.cumsum(terms[..., :-1], axis=-1, out=sums[..., 1:])
    return sums


@lru_cache(maxsize=64)
def _quantiles(service: Distribution, odds: tuple[float, ...]) -> Array:
    return quantiles(survival_of(service), float(service.mean), np.array(odds, float))
