"""What may be asked of the symmetric derivation: its validation and its limits."""

from dataclasses import dataclass
from numbers import Integral

from derive import budgets
from derive.errors import InputError, choice
from derive.model.rules import Discipline
from derive.symbolic.symmetric.cost import Cost, for_every_n, for_one_n

ANY = "any"
"""In place of a number of queues, this asks for one formula for every N."""

DISCIPLINES = (Discipline.EXHAUSTIVE, Discipline.GATED)
ROUTE_WORDS = ("auto", "factorial", "cumulant")


MOST_SYMMETRIC_MOMENTS = len(budgets.LARGEST_N["cumulant"])
MOST_MOMENTS_FOR_ANY = 3


def request_for(
    queues: int | str, discipline: str, moments: int, method: str, limit: bool
) -> "OneNRequest | EveryNRequest":
    """A request that has been validated."""
    if not isinstance(queues, str):
        return OneNRequest.of(queues, discipline, moments, method, limit)
    if queues.strip().lower() != ANY:
        raise InputError(
            f"N, the number of queues, must be a whole number from 1 up, not {queues!r}; "
            f"{ANY!r} gives one formula for every N"
        )
    choice(method, ROUTE_WORDS, "method")  # the check takes both routes, whichever is named
    if (moments := _count(moments, "moments")) > MOST_MOMENTS_FOR_ANY:
        raise InputError(
            f"the formula for every N reaches {MOST_MOMENTS_FOR_ANY} moments, not {moments}; "
            "for more, give N as a number"
        )
    return EveryNRequest(choice(discipline, DISCIPLINES, "discipline"), moments)


@dataclass(frozen=True)
class EveryNRequest:
    """The formula for every N."""

    discipline: Discipline
    moments: int

    queues = ANY

    @property
    def cost(self) -> Cost:
        return for_every_n(self.moments)


@dataclass(frozen=True)
class OneNRequest:
    """A symmetric system and the moments wanted. Make one with `of`."""

    queues: int
    discipline: Discipline
    moments: int
    route: str = "cumulant"

    @staticmethod
    def of(
        queues: int, discipline: str, moments: int = 2, method: str = "auto", limit: bool = True
    ) -> "OneNRequest":
        queues, moments = _count(queues, "N, the number of queues,"), _count(moments, "moments")
        if moments > MOST_SYMMETRIC_MOMENTS:
            raise InputError(f"moments is {moments}, past the limit of {MOST_SYMMETRIC_MOMENTS}")
        # The cumulant route is the quicker one but at N = 1; see docs/benchmarks.md.
        route = "factorial" if choice(method, ROUTE_WORDS, "method") == "factorial" else "cumulant"
        request = OneNRequest(queues, choice(discipline, DISCIPLINES, "discipline"), moments, route)
        largest = budgets.LARGEST_N[route][moments - 1]
        if queues > largest:
            counted = "1 moment" if moments == 1 else f"{moments} moments"
            past = f"the limit of N={largest} for {counted}"
            instead = ""
            if moments <= MOST_MOMENTS_FOR_ANY:
                instead = f"; N={ANY} gives one formula for every N in seconds"
            if (
                queues > budgets.MOST_RECURRENCE_TERMS
                or request.cost.terms > budgets.MOST_RECURRENCE_TERMS
            ):
                shown = f"N={queues}" if queues < 10**20 else "N"
                raise InputError(
                    f"{shown} is far past {past}, and would not fit in memory{instead}"
                )
            if limit:
                raise InputError(
                    f"N={queues} is past {past} on the {route} route: it would take about "
                    f"{budgets.in_words(request.cost.whole_command)} on one core. To try it all "
                    f"the same, add --no-limit (in Python, limit=False){instead}"
                )
        return request

    @property
    def cost(self) -> Cost:
        return for_one_n(self.queues, self.discipline, self.moments, self.route)


def not_derived(order: object, moments: int) -> str:
    return (
        f"moment {order!r} is not among the {moments} that were derived; "
        "moments count from 1, and moments=K derives more"
    )


def _count(value: object, name: str) -> int:
    if isinstance(value, bool) or not isinstance(value, Integral) or int(value) < 1:
        raise InputError(f"{name} must be a whole number from 1 up, not {value!r}")
    return int(value)
