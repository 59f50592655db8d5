"""The heavy-traffic waits and the decomposition of Bertsimas and Mourtzinou beside ours."""

from collections.abc import Iterator, Mapping
from dataclasses import replace
from functools import cache
from itertools import product
from math import isclose, sqrt

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import spsolve

import derive
from derive.literature.comparison import Comparison, Paper, Witness, mean, solve, verdict
from derive.numeric.equations.renewal import Renewal
from derive.numeric.special import Array

PAPER = Paper("Bertsimas and Mourtzinou 1999")

LOADS = (0.5, 0.6, 0.7, 0.8, 0.9)
CHAINS = {"even": [[0.2] * 5] * 5, "star": [[0, *[0.25] * 4], *[[1, 0, 0, 0, 0]] * 4]}
"""Figure 1 is missing from the copy we hold. These chains reproduce the tables."""

TABLES = {
    ("1", "even", 0.5, "all"): "5.250 6.875 9.583 15.000 31.250",
    ("1", "even", 2.0, "all"): "19.500 24.875 33.834 51.750 105.50",
    ("2", "star", 0.5, "all"): "6.640 8.635 11.960 18.610 38.560",
    ("2", "star", 2.0, "all"): "25.060 31.915 43.340 66.190 134.740",
    ("3", "star", 0.5, "1"): "1.447 2.000 2.897 4.656 9.862",
    ("3", "star", 0.5, "2"): "7.938 10.293 14.226 22.098 45.735",
    ("4", "star", 2.0, "1"): "5.102 6.838 9.756 15.632 33.341",
    ("4", "star", 2.0, "2"): "30.049 33.184 51.736 78.830 160.090",
}
MISPRINT, INTENDED = "33.184", "38.184"


def five_queues(
    chain: str, switchover: float, load: float, gaps: str = "erlang(k=2"
) -> derive.System:
    return derive.system(
        queue=[{"count": 5, "interarrival": f"{gaps}, mean={5 / load})"}],
        service="exponential(mean=1)",
        switchover=switchover,
        discipline="gated",
        server={"transitions": CHAINS[chain]},
    )


def heavy_traffic_waits(system: derive.System) -> Array:
    """Theorems 7 and 8, by our equations. They are the limit of what `derive.solve` gives."""
    return Renewal(system).heavy_traffic_waits()


def comparisons() -> Iterator[Comparison]:
    yield from _tables()
    yield _symmetric()
    yield _decomposition()


def _tables() -> Iterator[Comparison]:
    for (table, chain, d, which), printed in TABLES.items():
        waits = {}
        for text, load in zip(printed.split(), LOADS, strict=True):
            every = heavy_traffic_waits(five_queues(chain, d, load))
            waits[text] = every.mean() if which == "all" else every[int(which) - 1]
        subject, odd = f"E[W] of queue {which}, d = {d}", waits.pop(MISPRINT, None)
        subject = subject.replace("queue all", "all queues")
        yield PAPER.digits(
            f"Table {table}", subject, " ".join(waits), [*waits.values()], "approximate"
        )
        if odd is not None:
            yield _misprint(f"{subject}, load 0.6", odd)


def _misprint(subject: str, ours: float) -> Comparison:
    witness = Witness(38.187, 0.196, "simulated, in the same row")
    found = PAPER.erratum("Table 4", subject, "One digit.", float(MISPRINT), ours, witness)
    is_one_digit = PAPER.digits("Table 4", subject, INTENDED, [ours]).status == "agrees"
    status = found.status if is_one_digit else "differs"
    return replace(found, method="approximate", status=status, corrected=INTENDED)


def _symmetric() -> Comparison:
    n, rho, d, scv = 5, 0.16, 0.5, 0.5
    poisson = ((n - 1) * d + n * (1 + rho) * d + n * rho * 2) / (2 * (1 - n * rho))
    found = PAPER.erratum(
        "Remark 3",
        "the symmetric formula at load 0.8",
        "The last term is (c_a^2 - 1) E[X] / (2 (1 - N rho)).",
        poisson + (scv - 1) * 2 / 2,
        heavy_traffic_waits(five_queues("even", d, n * rho))[0],
        Witness(15, 0.001, "the paper's Table 1"),
        poisson + (scv - 1) / (2 * (1 - n * rho)),
    )
    return replace(found, method="approximate")


def _decomposition() -> Comparison:
    """The theorem adds the residual intervisit time to the wait of the queue in isolation.

    Our wait in isolation must be that of the E2/M/1 queue. With Poisson arrivals, our wait in the
    whole system must be the chain's, and so must the theorem's.
    """
    plain = {"service": "exponential(mean=1)", "discipline": "exhaustive"}
    erlang, poisson = {"interarrival": "erlang(k=2, mean=10/3)"}, {"arrival_rate": 0.3}

    def ours(*queues: Mapping[str, object], **keys: object) -> float:
        return mean(solve(derive.system(queue=list(queues), **plain, **keys), 1)["1"].wait)

    alone, (exact, residual) = ours(erlang), markov_chain(2)
    root = (2.2 - sqrt(3.4)) / 2  # of σ = (0.6/(0.6 + 1 − σ))²
    if_poisson, its_residual = markov_chain(1)
    pairs = [
        (alone, root / (1 - root)),
        (ours(poisson) + its_residual, if_poisson),
        (ours(poisson, poisson, switchover="exponential(mean=0.5)"), if_poisson),
    ]
    is_explained = all(isclose(*pair, rel_tol=1e-8) for pair in pairs)
    return Comparison(
        PAPER.source,
        "Theorem 4",
        "E[W] with Erlang-2 arrivals at one of two exhaustive queues",
        "approximate",
        verdict(isclose(alone + residual, exact, rel_tol=1e-8), is_explained),
        "exact for Coxian arrivals",
        f"{alone + residual:.11g} by the theorem",
        note="Exact for Poisson arrivals only: the arrival phase depends on the intervisit time.",
        witness=f"{exact:.11g} (the Markov chain of the whole system)",
    )


@cache
def markov_chain(phases: int, longest: int = 60) -> tuple[float, float]:
    """The mean wait and residual intervisit time at the first of two exhaustive queues.

    Both have arrivals at rate 0.3, and exponential services and switchovers of means 1 and 1/2.
    The server is `at` 0 (serving the first), 1 (leaving it), 2 or 3.
    """
    states = [
        (n, phase, at)
        for n in product(range(longest), repeat=2)
        for phase in range(phases)
        for at in range(4)
        if at % 2 or n[at // 2]
    ]
    index, moves = {state: k for k, state in enumerate(states)}, []
    for k, ((a, b), phase, at) in enumerate(states):
        is_arrival = phase == phases - 1
        left = (a - 1 if at == 0 else a, b - 1 if at == 2 else b)
        polled = {0: 0, 1: 2, 2: 2, 3: 0}[at]
        following = polled if left[polled // 2] else polled + 1
        for target, rate in (
            (((a + 1 if is_arrival else a, b), (phase + 1) % phases, at), 0.3 * phases),
            (((a, b + 1), phase, at), 0.3),
            ((left, phase, following), 2 if at % 2 else 1),
        ):
            if target in index:
                moves += [(rate, index[target], k), (-rate, k, k)]
    rates, targets, sources = zip(*moves, strict=True)
    balance = sparse.csc_array((rates, (targets, sources)))
    chances = np.append(1, spsolve(balance[1:, 1:], -balance[1:, [0]].toarray()))
    a, b, at = np.array([(*n, at) for n, _, at in states]).T
    # Each customer at the second queue starts a busy period, of mean 1/0.7.
    to_poll = np.choose(at, [0, 1 + (b + 0.15) / 0.7, 0.5 + b / 0.7, 0.5])
    waiting = chances @ (a - (at == 0)) / chances.sum()
    return float(waiting / 0.3), float(chances @ to_poll / chances[at > 0].sum())
