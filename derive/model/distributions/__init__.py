"""The distributions of times and of batch sizes, and the words by which a model names them.

A family is one class, which states all that the model knows of it: see `base.Family`. The engines
keep their own mathematics for it, so that each can witness the other: its transform is in
numeric/families/, and its recipe for random draws in simulation/families.py.
"""

from collections.abc import Callable

from derive.model.distributions.base import Distribution, Family, names_in
from derive.model.distributions.coxian import Coxian
from derive.model.distributions.discrete import ZERO, Discrete
from derive.model.distributions.geometric import Geometric
from derive.model.distributions.moments import Moments
from derive.model.distributions.normal import Normal
from derive.model.distributions.pareto import BoundedPareto, Lomax, Pareto
from derive.model.distributions.sums import Sum
from derive.model.distributions.two_moments import Gamma, Hyperexponential, Lognormal, Weibull
from derive.model.distributions.uniform import Triangular, Uniform
from derive.model.units import PLAIN, RATE, TIME

__all__ = [
    "ZERO",
    "BoundedPareto",
    "Coxian",
    "Discrete",
    "Distribution",
    "Family",
    "Gamma",
    "Geometric",
    "Hyperexponential",
    "Lognormal",
    "Lomax",
    "Moments",
    "Normal",
    "Pareto",
    "Sum",
    "Triangular",
    "Uniform",
    "Weibull",
    "names_in",
]

Constructor = Callable[..., Distribution]
"""It checks the parameters, and its signature gives their names in a model."""

FAMILIES: dict[str, Constructor] = {
    "deterministic": Discrete.constant,
    "exponential": Gamma.exponential,
    "erlang": Gamma.erlang,
    "gamma": Gamma.of,
    "uniform": Uniform.of,
    "triangular": Triangular.of,
    "normal": Normal.of,
    "hyperexponential": Hyperexponential.of,
    "lognormal": Lognormal.of,
    "weibull": Weibull.of,
    "pareto": Pareto.of,
    "lomax": Lomax.of,
    "coxian": Coxian.of,
    "empirical": Discrete.of,
    "moments": Moments.of,
}
"""Of times, by their word."""

WITH_THREE_PARAMETERS: dict[str, Constructor] = {"pareto": BoundedPareto.of}
"""What these words mean when they are given three parameters."""

BATCH_FAMILIES: dict[str, Constructor] = {
    "deterministic": Discrete.constant,
    "geometric": Geometric.of,
    "uniform": Discrete.uniform_sizes,
    "empirical": Discrete.of,
    "moments": Moments.of,
}

DIMENSIONS = {
    **dict.fromkeys(("value", "mean", "sd", "low", "mode", "high", "samples"), TIME),
    **dict.fromkeys(("rate", "rates"), RATE),
    **dict.fromkeys(("k", "shape", "scv", "cv", "exits"), PLAIN),
}
"""Of every parameter, by its name. There is no default, lest a time miss its unit."""
