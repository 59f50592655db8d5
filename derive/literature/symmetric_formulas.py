"""Formulas of Kudoh, Takagi and Hashida, "Second Moments of the Waiting Time in Symmetric Polling
Systems", discussion paper 697, University of Tsukuba, 1996, as printed in the copy we hold.

Keys are the paper's equation numbers. In 27, `r` is the total switchover and `load` the total load.
"""

from sympy import Add, Expr, symbols

SOURCE = "Kudoh, Takagi and Hashida 1996"

N, lam, rho, load, b, b2, b3, r, r2, r3 = symbols("N lam rho load b b2 b3 r r2 r3")
var = r2 - r**2


def _p(*coefficients: int) -> Expr:
    return Add(*(c * rho**k for k, c in enumerate(coefficients)))


def _five_terms(n: int, third: Expr, second: Expr, spread: Expr, square: Expr, mixed: Expr) -> Expr:
    """The arrangement that 16 and 26 share."""
    idle = 1 - n * rho
    return (
        third * (r3 / (n * r) + lam * b3 / idle)
        + second * lam * b2 / idle * (var / (n * r) + lam * b2 / idle)
        + spread * var / idle
        + square * r**2 / idle**2
        + mixed * lam * r * b2 / idle**2
    )


def _exhaustive_2() -> Expr:
    d = _p(1, -1, 1)
    return _five_terms(
        2,
        _p(2, -1, 2) / (3 * d),
        _p(2, -1, 2) / d,
        _p(2, -3, 4) / (2 * d),
        _p(2, -5, 6, -4) / (2 * d),
        _p(3, -2),
    )


def _exhaustive_3() -> Expr:
    d = _p(1, -3, 4, -3)
    return _five_terms(
        3,
        _p(1, -2, 2, -3) / d,
        _p(9, -28, 39, -45, 27) / (2 * (1 - rho) * d),
        _p(2, -7, 13, -12) / d,
        _p(8, -37, 76, -93, 54) / (3 * d),
        3 * _p(5, -3) / 2,
    )


def _exhaustive_4() -> Expr:
    d = _p(1, -3, 7, -7, 5)
    return _five_terms(
        4,
        _p(4, -14, 28, -51, 46, -40) / (3 * (1 - 2 * rho) * d),
        _p(8, -22, 51, -72, 66, -40) / ((1 - rho) * d),
        3 * _p(4, -22, 68, -127, 130, -80) / (4 * (1 - 2 * rho) * d),
        _p(20, -134, 444, -943, 1278, -1064, 480) / (4 * (1 - 2 * rho) * d),
        2 * _p(7, -4),
    )


def _gated_2() -> Expr:
    q, d = _p(1, 1, 1), (1 + rho) * _p(1, 0, 1, -1)
    return _five_terms(
        2,
        q * _p(2, 1, -2) / (3 * d),
        _p(2, 4, 6, 0, -3, -2) / ((1 + rho) * d),
        q * _p(2, 3, 8, -8) / (2 * d),
        q * _p(2, 5, 2, -4) / (2 * d),
        _p(5, 3, 2) / (1 + rho),
    )


def _gated_3() -> Expr:
    q, d = _p(1, 1, 1), (1 - rho) * (1 + rho) * _p(1, 1, 4, 2, 3)
    return _five_terms(
        3,
        q * _p(1, 1, 0, -1, -3) / d,
        _p(9, 20, 54, 18, -8, -75, -63, -27) / (2 * (1 + rho) * d),
        q * _p(2, 2, 12, -5, 3, -18) / d,
        q * _p(8, 14, 24, 1, -12, -27) / (3 * d),
        3 * _p(7, 4, 3) / (2 * (1 + rho)),
    )


def _gated_4(first_factor: Expr) -> Expr:
    shared = (1 + rho) * _p(1, -1, 4, -5)
    d = shared * _p(1, -1, 1, -2)
    return _five_terms(
        4,
        _p(4, 2, -2, -15, -31, 7, 18, 40) / (3 * shared * first_factor),
        _p(8, 4, 41, -85, -9, -144, 66, 116, 80) / ((1 + rho) * d),
        _p(12, -2, 90, -121, 51, -355, 138, -16, 320) / (4 * d),
        _p(20, 10, 70, -75, -83, -197, 50, 104, 160) / (4 * d),
        2 * _p(9, 5, 4) / (1 + rho),
    )


_vacation = (r3 / r + lam * b3 / (1 - rho)) / 3 + lam * b2 / (2 * (1 - rho)) * (
    r2 / r + lam * b2 / (1 - rho)
)
_idle = 1 - N * rho

PRINTED = {
    "13": var * lam**2 * N * (1 - rho) / _idle
    + N * (N - 1) * lam**3 * r * b2 / _idle**2
    + (N * r * lam * (1 - rho) / _idle) ** 2,
    "14": var / (2 * r) + N * r * (1 - rho) / (2 * _idle) + N * lam * b2 / (2 * _idle),
    "16a": _exhaustive_2(),
    "16b": _exhaustive_3(),
    "16c": _exhaustive_4(),
    "21": var * lam**2 * N / (_idle * (1 + rho))
    + N**2 * lam**3 * r * b2 / (_idle**2 * (1 + rho))
    + (N * r * lam / _idle) ** 2,
    "25": var / (2 * r) + N * r * (1 + rho) / (2 * _idle) + N * lam * b2 / (2 * _idle),
    "26a": _gated_2(),
    "26b": _gated_3(),
    "26c": _gated_4(_p(1, -1, 1, 2)),
    "27a": load * b2 / (2 * (1 - load) * b) + r / (2 * (1 - load)),
    "27b": 2 * load * b3 / (3 * (2 - load) * (1 - load) * b)
    + load**2 * (3 - load) * b2**2 / (3 * (2 - load) * (1 - load) ** 2 * b**2)
    + load * r * b2 / ((1 - load) ** 2 * b)
    + r**2 / (3 * (1 - load) ** 2),
    "28a": _vacation,
    "28b": _vacation
    + _p(1, 1, 1) * lam * r * b2 / ((1 - rho) * (1 - rho**2))
    + rho * (1 + 2 * rho) * r2 / (1 - rho**2)
    + 2 * rho**3 * r**2 / ((1 - rho) * (1 - rho**2)),
    # 30a and 30b, times (1 − Nρ)²
    "30a": 2 * (N * lam * b2) ** 2 / 3 + N * (N - 1) * lam * r * b2 + ((N - 1) * r) ** 2 / 3,
    "30b": (N**2 + N + 1)
    * (2 * (N * lam * b2) ** 2 / (3 * (N + 1) ** 2) + N * lam * r * b2 / (N + 1) + r**2 / 3),
}

CORRECTED = {
    "26c": (
        _gated_4(_p(1, -1, 1, -2)),
        "the first denominator is printed with 1 - rho + rho**2 + 2*rho**3; "
        "the corrected factor is 1 - rho + rho**2 - 2*rho**3, as in the other three",
    ),
}

IN_PLACE_OF_THE_INTEGRAL = 2 / ((2 - load) * (1 - load))
"""What 27b has where the true limit has the integral a."""

SETTINGS = {
    (service, total): moments
    for service, moments in (("constant", (1, 1, 1)), ("exponential", (1, 2, 6)))
    for total in (1, 100)
}
"""Figures 1 to 4: the moments (b, b2, b3), by kind of service and total constant switchover."""


def mean_length(queues: int, discipline: str, i: int, j: int) -> Expr:
    """f_i(j) for unequal queues, counted from 0: eq. 10 if exhaustive, eq. 19 if gated."""
    rates, means, switches = (symbols(f"{x}_1:{queues + 1}") for x in ("lam", "b", "r"))
    loads = [rate * mean for rate, mean in zip(rates, means, strict=True)]
    cycle, skip = sum(switches) / (1 - sum(loads)), int(discipline == "exhaustive")
    if i == j:
        return rates[i] * (1 - skip * loads[i]) * cycle
    between = [k % queues for k in range(j, j + (i - j) % queues)]
    return rates[j] * (
        sum(switches[k] for k in between) + cycle * sum(loads[k] for k in between[skip:])
    )
