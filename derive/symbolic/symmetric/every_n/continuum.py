"""The number a, the limit of A/N, which E[W²] needs for infinitely many queues."""

from numpy.polynomial import Polynomial

WINDOWS = 24
"""After so many, h is one exponential: the next mode loses a factor of e² in each."""

DEGREE = 40
"""Of the power series for h on one window. Its terms fall like 1/k!."""

ACCURACY = 1e-13
"""The relative error of the result, at loads up to 0.99."""


def integral_of_cubes(load: float) -> float:
    """a = ∫ h³ over t > 0, where h(t) = [t ≤ 1] + load·∫ h over the unit of time before t.

    Inside a window, h′(t) = load·(h(t) − h(t − 1)), which gives its power series.

    >>> round(integral_of_cubes(0.5), 8)
    2.46295335
    """
    h, total = Polynomial([0.0] * DEGREE), 0.0
    for window in range(WINDOWS):
        series = [load * h.integ()(1) if window else 1.0]
        for k, earlier in enumerate([*h.coef, *[0.0] * DEGREE][: DEGREE - 1]):
            series.append(load * (series[k] - earlier) / (k + 1))
        h = Polynomial(series)
        total += (h**3).integ()(1)
    # What is left of ∫ h follows from the last window. An exponential has ∫ h³ = h²·∫ h/3.
    rest = load / (1 - load) * (h * Polynomial([0, 1])).integ()(1)
    return float(total + h(1) ** 2 * rest / 3)
