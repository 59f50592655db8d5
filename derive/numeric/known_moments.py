"""How far the moments of a system's times are known."""

from derive.errors import InputError
from derive.model.distributions import Moments
from derive.model.features import Feature
from derive.model.system import System


def known_moments(system: System, wanted: int, least: int = 2) -> tuple[int, str | None]:
    """How many moments of every time are known, and the place of a time that has no transform."""
    if Feature.MOMENTS_ONLY not in system.features:
        return wanted, None
    partial = [
        (len(time.known), where)
        for where, time in system.distributions()
        if isinstance(time, Moments)
    ]
    count, where = min(partial, key=lambda pair: pair[0])
    if count < least:
        raise InputError(f"a mean wait needs two moments of {where}, and only one is given")
    return min(count, wanted), where
