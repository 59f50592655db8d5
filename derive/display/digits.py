"""A figure as text: the digits that can be trusted, and its error where that reaches them."""

from decimal import ROUND_CEILING, Context
from math import floor, isfinite, log10

from derive.results.bounds import UpperBound
from derive.results.reports import Number

DIGITS = 7
STANDARD_ERRORS = 2
"""A simulated figure is taken to lie within this many of its standard errors."""


def figure(value: Number, error: Number = None, simulated: bool = False) -> str:
    """A simulated figure always shows its error. One that is lost in its error shows a bound.

    >>> figure(1.23456789), figure(1.23456789, 1e-9), figure(1.23456789, 0.0123)
    ('1.234568', '1.234568', '1.235 ± 0.012')
    >>> figure(12345.6, 234.5), figure(38.0, 0.0, simulated=True), figure(3.14159e-13, 2e-11)
    ('12350 ± 230', '38 ± 0', '< 2.1e-11')
    """
    if value is None or not isfinite(value):
        return "-"
    if (bound := upper_bound(value, error, simulated)) is not None:
        return f"< {_rounded_up(bound)}" if isfinite(bound) else "-"
    if error is None or not isfinite(error):
        return f"{value:.{DIGITS}g}"
    if error <= abs(value) * 10**-DIGITS:
        return f"{value:.{DIGITS}g} ± {error:.2g}" if simulated else f"{value:.{DIGITS}g}"
    digits = floor(log10(abs(value))) - floor(log10(error)) + 2  # down to the error's second
    return f"{_rounded(value, min(digits, DIGITS))} ± {_rounded(error, 2)}"


def upper_bound(value: Number, error: Number, simulated: bool) -> Number:
    """All that is known of a figure that was never seen or is lost in its error; else None."""
    if isinstance(value, UpperBound):
        return value
    if value is None or not error or not error >= abs(value):
        return None
    return max(value, 0) + (STANDARD_ERRORS * error if simulated else error)


def _rounded(value: float, digits: int) -> str:
    """To so many digits, with an exponent only where the full `DIGITS` would need one."""
    return f"{float(f'{value:.{digits}g}'):.{DIGITS}g}"


def _rounded_up(bound: float) -> str:
    two_digits = Context(prec=2, rounding=ROUND_CEILING).create_decimal(f"{bound:.12g}")
    return _rounded(float(two_digits), 2)
