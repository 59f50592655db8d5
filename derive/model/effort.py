"""How much work a simulation may do, and where. Validated once for every question."""

from collections.abc import Mapping
from concurrent.futures import Executor
from dataclasses import dataclass, replace

from derive.errors import InputError
from derive.model.amounts import amount, whole
from derive.model.values import is_number, place, shown
from derive.workers import MOST_WORKERS

FEWEST_CUSTOMERS, MOST_CUSTOMERS = 100, 10**10
USUAL_CUSTOMERS = 10**6
USUAL_PRECISION = 0.01
FINEST_PRECISION = 1e-6


@dataclass(frozen=True)
class Effort:
    """A run of `customers` services, or one that goes on until it has the `precision`.

    Only the second kind heeds `max_seconds`. `run` is the `Report.run` of a run to repeat.
    """

    customers: int | None
    precision: float | None
    max_seconds: float
    seed: int
    workers: int | None
    executor: Executor | None
    run: Mapping[str, int] | None = None

    @staticmethod
    def of(
        customers: object = None,
        precision: object = None,
        max_seconds: object = 60,
        seed: object = 1,
        workers: object = None,
        executor: Executor | None = None,
    ) -> "Effort":
        """With neither `customers` nor `precision`, the precision is 1%.

        >>> Effort.of(precision="0.5%").precision, Effort.of().precision
        (0.005, 0.01)
        """
        if customers is not None and precision is not None:
            raise InputError("give customers or precision, not both")
        if executor is not None and not hasattr(executor, "submit"):
            raise InputError(f"executor: expected an Executor, not {shown(executor)}")
        with place("customers"):
            count = (
                None if customers is None else whole(customers, FEWEST_CUSTOMERS, MOST_CUSTOMERS)
            )
        with place("precision"):
            share = USUAL_PRECISION if precision is None else _share(precision)
        with place("max_seconds"):
            seconds = amount(max_seconds)
            if not is_number(seconds) or seconds == 0:
                raise InputError(f"must be a positive number, not {shown(max_seconds)}")
        with place("seed"):
            if not (type(seed) is int and 0 <= seed < 2**128):
                seed = whole(seed, 0, 2**53)
        with place("workers"):
            cores = None if workers is None else whole(workers, 1, MOST_WORKERS)
        return Effort(count, None if count else share, float(seconds), seed, cores, executor)

    def repeating(self, run: Mapping[str, int]) -> "Effort":
        """The effort of exactly the run that a report describes, for another load or design.

        The two runs then have common random numbers.
        """
        return replace(self, customers=run["customers"], precision=None, seed=run["seed"], run=run)


def _share(given: object) -> float:
    if isinstance(given, str) and given.strip().endswith("%"):
        share = amount(given.strip().removesuffix("%")) / 100
    else:
        share = amount(given)
    if not is_number(share) or not FINEST_PRECISION <= share < 1:
        raise InputError(
            f"expected a share such as 1% or 0.01, from {FINEST_PRECISION:g} to below 1, "
            f"not {shown(given)}"
        )
    return float(share)
