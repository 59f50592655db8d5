"""The networks of Sidi, Levy and Fuhrmann beside ours."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from math import nan

import numpy as np
from sympy import Symbol, symbols

import derive
from derive.literature.comparison import (
    Comparison,
    Paper,
    Witness,
    identical,
    mean,
    moment,
    solve,
    verdict,
)
from derive.numeric.special import Array
from derive.results.reports import QueueReport

PAPER = Paper("Sidi, Levy and Fuhrmann 1992")

RATES, ROUTES = (0.2, 0.1), ((0.2, 0.4), (0.3, 0.1))
SERVICES, SWITCHOVERS = ("exponential(mean=0.5)", 0.8), (4, "exponential(mean=8)")
"""A network of ours, in which every term of the paper's formulas matters."""

Times = Sequence[float | str]


def network(discipline: str) -> derive.System:
    queues = [
        {"arrival_rate": rate, "service": b, "switchover": r, "route": {"1": p, "2": q}}
        for rate, b, r, (p, q) in zip(RATES, SERVICES, SWITCHOVERS, ROUTES, strict=True)
    ]
    return derive.system(queue=queues, discipline=discipline)


def tandem(
    rate: float | str,
    services: Times,
    switchovers: Times,
    discipline: str = "gated",
    **keys: object,
) -> derive.System:
    queues: list[dict[str, object]] = [
        {"service": b, "switchover": r, "route": {str(i + 2): 1} if services[i + 1 :] else {}}
        for i, (b, r) in enumerate(zip(services, switchovers, strict=True))
    ]
    queues[0]["arrival_rate"] = rate
    return derive.system(queue=queues, discipline=discipline, **keys)


def comparisons() -> Iterator[Comparison]:
    yield from _mean_numbers()
    yield from _conservation()
    yield from _symmetric()
    yield from _tandem()
    yield from _orders_and_disciplines()


def _parameters() -> list[Array]:
    """λ, P, γ, b, b⁽²⁾, r and r⁽²⁾ of the network."""
    lam, p, system = np.array(RATES), np.array(ROUTES), network("gated")
    b = np.array([queue.service.moments(2) for queue in system.queues]).T
    r = np.array([move.switchover.moments(2) for move in system.server.moves]).T
    return [lam, p, np.linalg.solve(np.eye(2) - p.T, lam), *b, *r]


def _mean_numbers() -> Iterator[Comparison]:
    lam, p, gamma, b, b2, r, r2 = _parameters()
    cycle = r.sum() / (1 - gamma @ b)

    def solved(discipline: str) -> tuple[Array, Array, QueueReport, QueueReport]:
        """The paper's f_i(j) and f_i(j, k), our first queue, and the same simulated."""
        report = solve(network(discipline), 1, polls=True)
        f = np.array([poll["means"] for poll in report.polls or ()])
        ff = np.array([poll["factorial_moments"] for poll in report.polls or ()])
        return f, ff, report["1"], derive.simulate(network(discipline))["1"]

    f, ff, ours, simulated = solved("gated")

    def number(squares: Array) -> float:
        """Eq. 3.11 to 3.13, for the first queue."""
        found, pairs = f.diagonal(), np.einsum("jjj->j", ff)
        serving = lam[0] * (found * b2 + squares * b**2) / (2 * found * b)
        serving += p[:, 0] * pairs / (2 * found)
        serving += [pairs[0] / (2 * found[0]) + 1, ff[1, 0, 1] / found[1]]
        switching = f[::-1, 0] - lam[0] * r + lam[0] * r2 / (2 * r)
        return float(gamma * b @ serving + r / cycle @ switching)

    yield PAPER.erratum(
        "3.12",
        "the mean number at a gated queue",
        "f_j(j,j), not f_j(j), multiplies the square of b_j.",
        number(f.diagonal()),
        mean(ours.number),
        Witness.of(simulated.number),
        number(np.einsum("jjj->j", ff)),
    )

    f, _, ours, simulated = solved("exhaustive")
    whole = b / (1 - p.diagonal())
    visits = f.diagonal() * whole / (1 - lam * whole)
    yield PAPER.erratum(
        "4.5",
        "the mean cycle that the weights of its periods imply",
        "The weight of a service period lacks the factor 1/(1 - lambda_i b^_i).",
        f.diagonal() @ whole + r.sum(),
        mean(ours.cycle_time),
        Witness.of(simulated.cycle_time),
        visits.sum() + r.sum(),
    )

    def at_poll(staying: float) -> float:
        moved = f[1, 1] * p[1, 0] / ((1 - lam[1] * whole[1]) * (1 - staying))
        return float(f[1, 0] + lam[0] * (visits[1] + r[1]) + moved)

    yield PAPER.erratum(
        "4.11",
        "the mean number that a poll finds at an exhaustive queue",
        "1 - P_jj, not 1 - P_ii.",
        at_poll(p[0, 0]),
        mean(ours.at_poll),
        Witness.of(simulated.at_poll),
        at_poll(p[1, 1]),
    )


def _conservation() -> Iterator[Comparison]:
    lam, p, gamma, b, b2, r, r2 = _parameters()
    work = np.linalg.solve(np.eye(2) - p, b)
    square = np.linalg.solve(np.eye(2) - p, b2 + 2 * b * (p @ work))
    loads, pairs = gamma * b, [(i, j) for i in (0, 1) for j in (0, 1)]
    rho = loads.sum()
    common = lam @ square / (2 * (1 - rho)) - gamma @ (b2 / 2 + (work - b) * b)
    common += rho * (r2.sum() + 2 * r.prod()) / (2 * r.sum())
    for item, discipline in (("6.4", "gated"), ("6.5", "exhaustive")):
        is_gated = discipline == "gated"
        left = sum(
            r[i] * lam[j] * work[j] * (loads[i] + (loads[j] if is_gated and i != j else 0))
            + gamma[i] * p[i, j] * work[j] * (r[i] if i != j else r.sum())
            for i, j in pairs
            if is_gated or i != j
        )
        waits = [mean(queue.wait) for queue in solve(network(discipline), 1).queues]
        subject = f"the pseudo-conservation law, {discipline}"
        found = PAPER.digits(
            item, subject, f"{common + left / (1 - rho):.10f}", [work * gamma @ waits]
        )
        yield replace(
            found, note="The cyclic sum of r_k is all of r for j = i." if is_gated else None
        )


def _symmetric() -> Iterator[Comparison]:
    lam, b, b2, own, own2, leaves = symbols("lam b b2 r r2 P0")
    for discipline, sign in (("gated", 1), ("exhaustive", -1)):
        printed, corrected, ours = [], [], []
        for n in (3, 2):
            queue: dict[str, object] = {
                "count": n,
                "arrival_rate": "lam",
                "service": "moments(b, b2)",
            }
            queue["route"] = {str(j + 1): f"(1 - P0)/{n}" for j in range(n)}
            system = derive.system(
                queue=[queue], switchover="moments(r, r2)", discipline=discipline
            )
            ours.append(derive.formula(system, 1).moment(1, "1"))
            rho, rest = n * lam * b / leaves, (own2 + (n - 1) * own**2) / (2 * own)
            common = (2 * b * (1 - leaves) + own * (n + sign) * (1 - leaves + leaves * rho)) / (
                2 * (1 - rho)
            ) - b * (1 - leaves)
            printed.append(common + n * b2 * lam * leaves / (2 * (1 - rho)) + leaves**2 * rest)
            corrected.append(common + n * b2 * lam / (2 * (1 - rho)) + leaves * rest)
        yield Comparison(
            PAPER.source,
            "Section 6",
            f"E[W] with symmetric routes, {discipline}, symbolic, checked for N = 2 and 3",
            "exact",
            verdict(*(identical(zip(side, ours, strict=True)) for side in (printed, corrected))),
            f"at N=2: {printed[-1]}",
            f"at N=2: {ours[-1]}",
            f"at N=2: {corrected[-1]}",
            "Two terms have a factor P0 too many.",
            "eq. 6.4 and 6.5, from which it is derived",
        )


def _tandem() -> Iterator[Comparison]:
    services, switchovers = ([f"moments({x}{i}, {x}{i}_2)" for i in range(3)] for x in "br")
    form, lam = derive.formula(tandem("lam", services, switchovers), 1), Symbol("lam")
    (b, b2), (r, r2) = ((symbols(f"{x}:3"), symbols(f"{x}(:3)_2")) for x in "br")
    spread, r_spread = (sum(m2) - sum(m * m for m in m1) for m1, m2 in ((b, b2), (r, r2)))
    rho, total = lam * sum(b), sum(r)
    x, bracket = lam * total / (1 - rho), lam * total * spread / (1 - rho) + r_spread + total**2
    printed = lam**2 * (bracket + 2 * rho * total / (1 - rho)) / (1 - rho) ** 2 + x / (1 - rho) ** 2
    x2 = (lam**2 * (bracket + 2 * rho * total**2 / (1 - rho)) + x) / (1 - rho**2)

    system = tandem(0.4, [0.5] * 3, [1] * 3)
    point = {lam: 0.4} | {m: v for ms, v in ((b, 0.5), (b2, 0.25), (r + r2, 1)) for m in ms}
    yield PAPER.erratum(
        "7.1",
        "E[X^2] in a gated tandem",
        "The factors are 1/(1 - rho^2) and 1/((1 - rho)(1 - rho^2)), and 2 rho r lacks a factor r.",
        float(printed.subs(point)),
        moment(solve(system, 2)["1"].at_poll, 2),
        Witness.of(derive.simulate(system)["1"].at_poll, 2),
        float(x2.subs(point)),
    )
    ahead, behind = (x2 - x) / (2 * x), (x2 + x) / (2 * x)
    numbers = [ahead + lam * b[0] * behind]
    numbers += [lam * (b[i - 1] * ahead + r[i - 1] + b[i] * behind) for i in (1, 2)]
    ours = [lam * (form.moment(1, str(i + 1)) + b[i]) for i in range(3)]
    sojourn = total - r[2] + (rho * x2 / x + (1 - lam * b[2]) * ahead) / lam
    scope = "in a gated tandem of 3, symbolic, with 7.1 corrected"
    yield PAPER.formula("7.2", f"mean numbers {scope}", list(zip(numbers, ours, strict=True)))
    yield PAPER.formula("7.3", f"the sojourn {scope}", [(sojourn, sum(ours) / lam)])


def _orders_and_disciplines() -> Iterator[Comparison]:
    def sojourn(system: derive.System) -> float:
        return solve(system, 1).network_sojourn or nan

    slow: tuple[Times, Times] = ["exponential(mean=0.25)"] * 4, [1] * 4
    quick: tuple[Times, Times] = [0.7, 0.1, 0.1, 0.1], [0.1] * 4
    orders = [sojourn(tandem(1e-9, *slow, server={"table": list(x)})) for x in ("1234", "4321")]
    subject = "example 2: the sojourn in light traffic, with the server's order and against it"
    yield PAPER.digits("Figure 1", subject, "6.0000 12.0000", orders)

    # An order between two curves says nothing of their height, so one point is simulated too.
    loads = np.arange(1, 10) / 10
    for times, better, worse in ((slow, "exhaustive", "gated"), (quick, "gated", "exhaustive")):
        curves = {
            d: np.array([sojourn(tandem(x, *times, d)) for x in loads]) for d in (better, worse)
        }
        ratio, first = (curves[better] / curves[worse]).max(), curves[better][0]
        simulated = derive.simulate(tandem(loads[0], *times, better))
        witness = Witness(simulated.network_sojourn or nan, simulated.network_sojourn_error or nan)
        yield Comparison(
            PAPER.source,
            "Figure 2",
            f"example 2: switchovers of {times[1][0]}, at loads 0.1, 0.2, ..., 0.9",
            "exact",
            verdict(ratio < 1 and witness.bears_out(first)),
            f"{better} is better",
            f"its sojourn is at most {ratio:.4f} of that under {worse}; {first:.7g} at load 0.1",
            witness=str(witness),
        )
