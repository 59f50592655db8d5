"""The sojourn times of Boxma, Bruin and Fralix beside ours, at the second of two queues."""

from collections.abc import Iterator
from functools import cache
from math import exp

from sympy import Expr, symbols

import derive
from derive.literature.comparison import Comparison, Paper, Witness, mean, moment, solve
from derive.results.reports import Measure, QueueReport

PAPER = Paper("Boxma, Bruin and Fralix 2008")

RATE, MEAN = 0.2, 1.5
"""Of the second queue, whose service is exponential, where numbers are compared."""

EXPONENTIAL = f"exponential(mean={MEAN})"
SIZE = 2
"""Of the job whose sojourn is compared."""


def comparisons() -> Iterator[Comparison]:
    yield from _globally_gated()
    yield from _gated()
    yield from _errata()


def _globally_gated() -> Iterator[Comparison]:
    lam0, a, a2, a3, s, s2, s3, lam, b = symbols("lam0 a a2 a3 s s2 s3 lam b")
    first = {"arrival_rate": "lam0", "service": "moments(a, a2, a3)"}
    first["switchover"] = "moments(s, s2, s3)"

    # The moments of a cycle, from its transform's equation C = S + the work that arrives in C.
    before, own = lam0 * a, lam * b
    rho, w2, w3 = before + own, lam0 * a2 + 2 * lam * b**2, lam0 * a3 + 6 * lam * b**3
    c1 = s / (1 - rho)
    c2 = (s2 + 2 * s * rho * c1 + w2 * c1) / (1 - rho**2)
    c3 = s3 + 3 * s2 * rho * c1 + 3 * s * (rho**2 * c2 + w2 * c1) + 3 * rho * w2 * c2 + w3 * c1
    r1, r2 = c2 / (2 * c1), c3 / (1 - rho**3) / (3 * c1)

    def second(bracket: Expr) -> Expr:
        linear = 2 * lam * b**2 + 2 * (own + 1) * b + 2 * lam0 * a2 + 4 * before * b
        linear += (4 * before + 2 * own + 2) * s
        square = 3 * before**2 + bracket + 3 * before * (own + 1)
        return r1 * linear + r2 * square + 2 * b**2 + s2 + 2 * b * s

    shorter = b / 2  # of two exponential services
    printed = {
        "FCFS": ("31", own, "32", own * (own + 1) + 1),
        "LCFS": ("5.1.2", own, "33", (own + 1) ** 2),
        "ROS": ("36", own, "37", own**2 + 3 * own / 2 + 1),
        "PS": ("42", 2 * lam * shorter, None, None),
        "SJF": ("48", lam * shorter, None, None),
    }
    for rule, (item, delay, next_item, bracket) in printed.items():
        last = {"arrival_rate": "lam", "service": "exponential(mean=b)", "scheduling": rule}
        system = derive.system(queue=[first, last], discipline="globally-gated", switchover=0)
        form, scope = derive.formula(system, 2), f"globally gated, {rule}, symbolic"
        wait, sojourn = form.moment(1, "2"), b + s + r1 * (1 + 2 * before + delay)
        yield PAPER.formula(item, f"E[T], {scope}", [(sojourn, wait + b)])
        if next_item:
            ours = form.moment(2, "2") + 2 * wait * b + 2 * b**2
            yield PAPER.formula(next_item, f"E[T^2], {scope}", [(second(bracket), ours)])


def _system(discipline: str, rule: str, service: str = EXPONENTIAL) -> derive.System:
    first = {"arrival_rate": 0.2, "service": 1, "switchover": 0}
    last = {"arrival_rate": RATE, "service": service, "scheduling": rule, "switchover": 1}
    return derive.system(queue=[first, last], discipline=discipline)


def _solved(
    discipline: str, rule: str, service: str = EXPONENTIAL
) -> tuple[QueueReport, float, float]:
    """The second queue's report, and two moments of the residual cycle."""
    report = solve(_system(discipline, rule, service), 3, sizes=[SIZE])
    cycle = report["2" if discipline == "gated" else "1"].cycle_time
    c1, c2, c3 = (moment(cycle, k) for k in (1, 2, 3))
    return report["2"], c2 / (2 * c1), c3 / (3 * c1)


@cache
def _simulated(discipline: str, rule: str, service: str = EXPONENTIAL) -> QueueReport:
    system = _system(discipline, rule, service)
    return derive.simulate(system, customers=3 * 10**6, sizes=[SIZE])["2"]


def _given_size(report: QueueReport) -> Measure:
    return (report.sojourn_given_size or {})[SIZE]


def _gated() -> Iterator[Comparison]:
    rho, b = RATE * MEAN, MEAN
    for item, rule, slope in (("4.1.1", "FCFS", 1), ("4.1.2", "LCFS", 2), ("4.1.3", "ROS", 1.5)):
        ours, r1, r2 = _solved("gated", rule)
        square = (
            2 * b * b + r1 * (2 * rho * b + 2 * (1 + rho) * b) + r2 * (1 + slope * rho + rho**2)
        )
        printed = f"{b + r1 * (1 + rho):.9f} {square:.9f}"
        moments = [moment(ours.sojourn, k) for k in (1, 2)]
        yield PAPER.digits(item, f"E[T] and E[T^2], gated, {rule}", printed, moments)


def _errata() -> Iterator[Comparison]:
    # For exponential services: E[M2] = b/2, E[M2²] = b²/2, E[M3²] = 2b²/9, P(B > R) = 1/2,
    # P(B > max(R, R)) = 1/3 and P(R < C < B) = 5/36.
    rho, b = RATE * MEAN, MEAN
    for item, discipline, before in (("4.2.2", "gated", 0), ("43", "globally-gated", 0.2)):
        ours, r1, r2 = _solved(discipline, "PS")
        square = r1 * (2 * before + rho * b + 2 * b * (1 + 2 * before + rho)) + 2 * b * b
        square += r2 * (1 + 3 * before * (1 + before + rho) + 1.5 * rho + rho**2)
        yield PAPER.erratum(
            item,
            f"E[T^2], {discipline}, PS",
            "The delay depends on the size: add 2 lambda E[R_C] (b^2 + E[M2^2] - 2b E[M2]).",
            square,
            moment(ours.sojourn, 2),
            Witness.of(_simulated(discipline, "PS").sojourn, 2),
            square + r1 * rho * b,
        )

    x, before, tail = SIZE, 0.2, exp(-SIZE / b)
    capped = b * (1 - tail), 2 * b * b - 2 * b * (b + x) * tail
    smaller = capped[0] - x * tail, capped[1] - x * x * tail
    for item, rule, (m1, m2) in (("39", "PS", capped), ("45", "SJF", smaller)):
        (ours, r1, r2), load = _solved("globally-gated", rule), before + RATE * m1
        rest = r1 * (2 * before + 2 * RATE * m2) + r2 * (1 + 3 * load)
        rest += 2 * x * r1 * (1 + 2 * load) + x * x
        yield PAPER.erratum(
            item,
            f"E[T^2] of a job of size {x}, globally gated, {rule}",
            "The last term belongs inside the bracket of E[R_C^2].",
            rest + 3 * load**2,
            moment(_given_size(ours), 2),
            Witness.of(_given_size(_simulated("globally-gated", rule)), 2),
            rest + 3 * load**2 * r2,
        )

    ours, r1, r2 = _solved("globally-gated", "SJF")
    witness = _simulated("globally-gated", "SJF")
    sizes = 3 * b * b * (1 / 3 - 5 / 18) + 2 * b * b / 9
    rest = r1 * (2 * before + rho * b / 2)
    rest += r2 * (1 + 3 * before * (1 + before + rho / 2) + 0.75 * rho)
    yield PAPER.erratum(
        "47",
        "the second moment of the delay, globally gated, SJF, with the bracket closed as in 49",
        "The terms in E[B]^2 and E[M3^2] lack a factor lambda^2.",
        rest + r2 * sizes,
        moment(ours.wait, 2),
        Witness.of(witness.wait, 2),
        rest + r2 * sizes * RATE**2,
    )
    yield PAPER.erratum(
        "49",
        "E[T^2], globally gated, SJF",
        "As 47; and the cross term is garbled, and ignores that the delay depends on the size.",
        rest + r2 * sizes + 2 * b * b,
        moment(ours.sojourn, 2),
        Witness.of(witness.sojourn, 2),
        rest + r2 * sizes * RATE**2 + 2 * r1 * b * (1 + 2 * before + rho) + 2 * b * b,
    )
    yield PAPER.erratum(
        "Section 5",
        "the mean cycle, from the product that is its transform",
        "The product starts at i = 0.",
        (before + rho) / (1 - before - rho),
        mean(ours.cycle_time),
        Witness.of(witness.cycle_time),
        1 / (1 - before - rho),
    )
    ours, r1, _ = _solved("gated", "SJF", str(b))
    yield PAPER.erratum(
        "4.2.3",
        "the mean delay under SJF when all jobs are of one size",
        "With 1(B <= x), every job goes after all that tie with it. We break ties by arrival.",
        r1 * (1 + 2 * rho),
        mean(ours.wait),
        Witness.of(_simulated("gated", "SJF", str(b)).wait),
        r1 * (1 + rho),
    )
