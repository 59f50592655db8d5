"""What may be asked of the symmetric derivation: validation, estimates of cost, and the limits."""

from dataclasses import dataclass
from math import comb
from numbers import Integral
from pathlib import Path

from derive.algebra.series import partitions
from derive.errors import InputError, choice

ANY = "any"
"""In place of a number of queues, this asks for one formula for every N."""

DISCIPLINES = ("exhaustive", "gated")
METHODS = ("auto", "factorial", "cumulant")

LIMITS = {
    "cumulant": (10_000, 200, 35, 15, 9, 6, 4, 3, 2, 2),
    "factorial": (150, 20, 10, 6, 4, 3, 2, 2, 1, 1),
}
"""The largest N for 1, 2, … moments. None takes more than about ten minutes on one core."""

MOST_MOMENTS = len(LIMITS["cumulant"])
MOST_MOMENTS_FOR_ANY = 3
CEILING = 10**8
"""Terms in a recurrence, and queues. It cannot be lifted: the memory would be tens of gigabytes."""

START = 0.8
"""Seconds in which a command loads its libraries."""


def request_for(
    queues: int | str, discipline: str, moments: int, method: str, limit: bool
) -> "Request | EveryNRequest":
    """A request that has been validated."""
    if not isinstance(queues, str):
        return Request.of(queues, discipline, moments, method, limit)
    if queues.strip().lower() != ANY:
        raise InputError(
            f"N, the number of queues, must be a whole number from 1 up, not {queues!r}; "
            f"{ANY!r} gives one formula for every N"
        )
    choice(method, METHODS, "method")  # the check takes both routes, whichever is named
    if (moments := _count(moments, "moments")) > MOST_MOMENTS_FOR_ANY:
        raise InputError(
            f"the formula for every N reaches {MOST_MOMENTS_FOR_ANY} moments, not {moments}; "
            "for more, give N as a number"
        )
    return EveryNRequest(choice(discipline, DISCIPLINES, "discipline"), moments)


@dataclass(frozen=True)
class EveryNRequest:
    """The formula for every N. Its time is that of its check."""

    discipline: str
    moments: int

    queues = ANY
    on_primes = 0.0
    writing = 0.2

    @property
    def seconds(self) -> float:
        return 5 if self.moments == 3 else 0.5


@dataclass(frozen=True)
class Request:
    """A symmetric system and the moments wanted. Make one with `of`."""

    queues: int
    discipline: str
    moments: int
    route: str = "cumulant"

    @staticmethod
    def of(
        queues: int, discipline: str, moments: int = 2, method: str = "auto", limit: bool = True
    ) -> "Request":
        queues, moments = _count(queues, "N, the number of queues,"), _count(moments, "moments")
        if moments > MOST_MOMENTS:
            raise InputError(f"moments is {moments}, past the limit of {MOST_MOMENTS}")
        # The cumulant route is the quicker one at every size; see docs/benchmarks.md.
        route = "factorial" if choice(method, METHODS, "method") == "factorial" else "cumulant"
        request = Request(queues, choice(discipline, DISCIPLINES, "discipline"), moments, route)
        largest = LIMITS[route][moments - 1]
        if queues > largest:
            counted = "1 moment" if moments == 1 else f"{moments} moments"
            past = f"the limit of N={largest} for {counted}"
            instead = ""
            if moments <= MOST_MOMENTS_FOR_ANY:
                instead = f"; N={ANY} gives one formula for every N in seconds"
            if queues > CEILING or request.terms > CEILING:
                shown = f"N={queues}" if queues < 10**20 else "N"
                raise InputError(
                    f"{shown} is far past {past}, and would not fit in memory{instead}"
                )
            if limit:
                raise InputError(
                    f"N={queues} is past {past} on the {route} route: it would take about "
                    f"{duration(request.command_seconds)} on one core. To try it all "
                    f"the same, add --no-limit (in Python, limit=False){instead}"
                )
        return request

    @property
    def window(self) -> int:
        """How many station times the next one depends on."""
        return self.queues - 1 if self.discipline == "exhaustive" else self.queues

    @property
    def degree(self) -> int:
        """An estimate, a little high, of the degree in ρ. It interpolates measured degrees."""
        return round(
            sum(
                unknowns * (1 - 2 / order + (order - 1 + 2 / order) / max(self.window, 1))
                for order, unknowns in self._unknowns().items()
            )
        )

    @property
    def terms(self) -> int:
        """An estimate of the multiplications in one step of the cumulant recurrence."""
        return sum(
            unknowns * (order + 4) * sum(len(list(partitions(k))) for k in range(order - 1))
            for order, unknowns in self._unknowns().items()
        )

    # Estimates of the time on one core, in seconds, fitted to the machine of docs/benchmarks.md.

    @property
    def on_primes(self) -> float:
        """The part that several workers can share."""
        if self.route == "factorial":
            return 0
        return 5e-12 * self.moments * self.terms * self.degree**2

    @property
    def seconds(self) -> float:
        """To derive the formulas and to check them."""
        checking = 3e-6 * self.queues * (self.degree + 100) * (1 + (self.degree / 3000) ** 2)
        arranging = self.writing / 4
        if self.route == "cumulant":
            return self.on_primes + checking + arranging
        unknowns = comb(self.queues + self.moments, self.moments + 1)
        solving = 1e-6 * 4 ** max(self.moments - 2, 0) * unknowns**2 * self.degree
        return solving + checking + arranging

    @property
    def writing(self) -> float:
        """To factor and fit the coefficients, which is most of the work at high moments."""
        return 4.5e-6 * 2.7**self.moments * self.degree**1.4

    @property
    def command_seconds(self) -> float:
        """A whole command, with its start."""
        return START + self.seconds + self.writing

    def _unknowns(self) -> dict[int, int]:
        """How many distinct joint cumulants of station times there are, by order."""
        window = max(self.window, 1)
        return {order: comb(window + order - 2, order - 1) for order in range(2, self.moments + 2)}


def stem(queues: int | str, discipline: str, moments: int) -> str:
    """The name of the generated files, without their suffix.

    >>> stem(5, "gated", 3), stem("any", "gated", 2)
    ('gated_n5_m3', 'gated_any')
    """
    name = f"{discipline}_{ANY}" if queues == ANY else f"{discipline}_n{queues}"
    return name if moments == 2 else f"{name}_m{moments}"


def paths(folder: Path, queues: int | str, discipline: str, moments: int) -> list[Path]:
    """Those of the module and of the LaTeX."""
    name = stem(queues, discipline, moments)
    return [folder / f"{name}.py", folder / "latex" / f"{name}.tex"]


def not_derived(order: object, moments: int) -> str:
    return (
        f"moment {order!r} is not among the {moments} that were derived; "
        "moments count from 1, and moments=K derives more"
    )


def duration(seconds: float) -> str:
    """
    >>> duration(7300)
    '2 hours'
    """
    units = {"years": 31_557_600, "days": 86_400, "hours": 3600, "minutes": 60, "seconds": 1}
    unit = next((name for name, size in units.items() if seconds >= 2 * size), "seconds")
    two_digits = float(f"{seconds / units[unit]:.2g}")
    return f"{two_digits:,.0f} {unit}"


def _count(value: object, name: str) -> int:
    if isinstance(value, bool) or not isinstance(value, Integral) or int(value) < 1:
        raise InputError(f"{name} must be a whole number from 1 up, not {value!r}")
    return int(value)
