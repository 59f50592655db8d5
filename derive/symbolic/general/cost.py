"""The work of a derivation, in the operations of derive/budgets.py, before any equation is built.

The sizes come from the degrees of the result. The constants are fitted to timings, and
benchmarks/formulas.py sets the estimates beside the truth.
"""

from collections import Counter
from itertools import pairwise
from math import comb, prod

from derive import budgets
from derive.errors import InputError
from derive.model.rules import Scheduling
from derive.symbolic.general.parameters import Parameters

EFFORT_OF_A_RULE = {
    Scheduling.FCFS: 1,
    Scheduling.LCFS: 1,
    Scheduling.ROS: 2,
    Scheduling.PS: 4,
    Scheduling.SJF: 4,
}

"""How much longer than under FCFS it takes to get a queue's wait from the moments at its polls."""

# Operations for one unit of each kind of work, and for the work that every derivation has.
BUILDING, WAITS, ELIMINATING, SWEEPING, DENSE_SOLVING = 1e4, 4e4, 30, 0.35, 80
CHECKING, LOADING_THE_COMPILER = 1.25e7, 2.5e7

FILL_IN = 1.3
"""The work on sparse equations grows as this power of their number."""

WAITS_FOR_EACH_ORDER = 2.4
"""The factor by which each further moment lengthens the expressions of a wait."""

PAST_ANY_ESTIMATE = 5e15
"""So many operations take years, and the fit says no more than that."""

FEWEST_FOR_SERIES = 70
"""Unknowns from which power series modulo primes repay the loading of the compiler."""

# With routes, the flows divide the result. That multiplies the work of elimination: by a factor
# for the mean, by one for each further moment, by one for each route whose name the solver had
# replaced, and by one if no queue is gated.
ROUTED_MEAN, ROUTED_ORDER, ROUTED_NAME, ROUTED_EXHAUSTIVE = 0.6, 1.4, 2.2, 2.8


def is_for_series(parameters: Parameters) -> bool:
    """Whether one variable fills the matrix, and there is enough work to load the compiler."""
    unknowns = _unknowns(parameters) * len(parameters.legs)
    return unknowns > FEWEST_FOR_SERIES and len(parameters.reach) == (
        1 if parameters.variables else 0
    )


def operations(parameters: Parameters) -> float:
    building = BUILDING * len(parameters.legs) * _unknowns(parameters) ** FILL_IN
    if parameters.system.routed:  # a tagged customer for each queue
        building *= 3
    effort = sum(EFFORT_OF_A_RULE[queue.scheduling] for queue in parameters.system.queues)
    waits = WAITS * WAITS_FOR_EACH_ORDER**parameters.order * effort
    if parameters.is_global:  # the earlier queues enter each wait too
        waits *= 2
    solving = _by_series(parameters) if is_for_series(parameters) else _by_elimination(parameters)
    return building + solving + waits + CHECKING


def refusal(parameters: Parameters) -> InputError:
    advice = []
    if parameters.order > 2:
        advice.append("ask for fewer --moments")
    if len(parameters.reach) > 1:
        names = _costly_names(parameters)
        listed = ", ".join(names if len(names) <= 12 else [*names[:12], "..."])
        advice.append(
            f"fix some of {listed} as numbers (a queue's rate and mean service together), or make "
            "the loads multiples of one name"
        )
    elif others := len(parameters.variables) - len(parameters.reach):
        advice.append(f"fix some of the {others} switchovers and higher moments as numbers")
    work = operations(parameters)
    long = "years" if work > PAST_ANY_ESTIMATE else f"about {budgets.rough_time(work)}"
    limit = budgets.rough_time(budgets.MOST_FOR_A_FORMULA)
    return InputError(
        f"the formula is too large: it would take {long}, and the limit is {limit}; "
        f"{'; or '.join(advice or ['use fewer queues'])}. "
        "`derive solve` gives numbers at once, and --no-limit tries anyway"
    )


def _costly_names(parameters: Parameters) -> list[str]:
    """The user's names that enter the matrix, those with the widest reach first."""
    uses: Counter[str] = Counter()
    defined = parameters.parts.defined
    for variable, count in parameters.reach.items():
        value = defined[variable].value if variable in defined else variable
        for name in value.free_symbols - defined.keys():
            uses[str(name)] += count
    return sorted(uses, key=lambda name: (-uses[name], name))


def _unknowns(parameters: Parameters) -> int:
    """Of the highest order, at one stage."""
    return comb(len(parameters.stations) + parameters.order - 1, parameters.order)


def _rank(parameters: Parameters) -> int:
    """Of the map that a cycle makes of the mean queue lengths."""
    empties = [station.is_exhaustive for station in parameters.stations]
    if parameters.system.server.is_random:
        return len(empties)
    if all(empties) or (parameters.system.routed and any(empties)):
        return max(len(empties) - 1, 1)
    # Later visits see a gated visit and the exhaustive one after it only through their sum.
    return len(empties) - list(pairwise([empties[-1], *empties])).count((False, True))


def _degree(parameters: Parameters, reach: int) -> float:
    """Of the result, in a variable with this reach. Those of the orders' determinants add up."""
    rank, orders = _rank(parameters), range(2, parameters.order + 1)
    for_one_queue = sum(comb(rank + n - 1, n - 1) for n in orders)
    if parameters.system.server.is_random:
        return min(reach, rank) * for_one_queue
    for_all = sum((n - 1) * comb(rank + n - 1, n) + 1 for n in orders)
    return min(reach * for_one_queue, 1.1 * for_all)


def _visits(parameters: Parameters) -> float:
    """To a queue in one round of a table, on average. Each raises the degree."""
    if parameters.system.server.is_random:
        return 1
    return len(parameters.legs) / len(parameters.stations)


def _monomials(parameters: Parameters) -> float:
    """In the variables that stay out of the matrix: mean switchovers, and higher moments."""
    others, order = parameters.variables - parameters.reach.keys(), parameters.order
    means = {x for leg in parameters.legs for x in leg.switchover[0].free_symbols} & others
    of_each_order = len(others - means) / (order - 1)
    in_means_alone = comb(len(means) + order - 1, order)
    return max(in_means_alone + (len(means) + 1) * of_each_order ** (order / 2), 1)


def _by_elimination(parameters: Parameters) -> float:
    queues, order = len(parameters.stations), parameters.order
    sizes = sorted((_degree(parameters, n) + 1.0 for n in parameters.reach.values()), reverse=True)
    # Variables that meet at one queue mostly come as products, so the later ones count for less.
    terms = prod(sizes[:queues]) * prod(size**0.3 for size in sizes[queues:])
    terms = min(terms, 1e40) * _visits(parameters) + 10
    unknowns = _unknowns(parameters) * len(parameters.legs)
    arithmetic = terms**1.1 * (1 + terms / 1e4) * _monomials(parameters) ** 0.5
    estimate = ELIMINATING * order**2 * unknowns**FILL_IN * arithmetic
    if not parameters.system.routed:
        return estimate
    replaced = sum(1 for part in parameters.parts.defined.values() if part.letter == "m")
    estimate *= ROUTED_MEAN * ROUTED_ORDER ** (order - 2) * ROUTED_NAME ** min(replaced, 40)
    estimate *= max(queues / 3, 1) ** 1.5  # routes fill the matrix in
    has_gate = not all(station.is_exhaustive for station in parameters.stations)
    return estimate if has_gate else ROUTED_EXHAUSTIVE * estimate


def _by_series(parameters: Parameters) -> float:
    """Each of the result's coefficients takes a sweep over the equations and a dense solution."""
    system, unknowns = parameters.system, _unknowns(parameters) * _monomials(parameters)
    degree = _degree(parameters, sum(parameters.reach.values())) * _visits(parameters)
    primes = _degree(parameters, len(parameters.stations)) * _visits(parameters)
    sweep = SWEEPING * parameters.order**2 * degree * unknowns * len(parameters.legs)
    # The dense part holds what depends on itself where the variable is zero.
    at_zero = dict.fromkeys(parameters.reach, 0)
    loads = (station.arrival_rate * station.service[0] for station in parameters.stations)
    if system.server.is_random:
        dense = unknowns * len(parameters.stations)
    elif system.routed or any(load.xreplace(at_zero) != 0 for load in loads):
        dense = unknowns
    else:
        dense = 0
    estimate = primes * (sweep + DENSE_SOLVING * dense**2 * (1 + dense / 1500))
    # In a plain cycle, the degree is about half of what its bound says.
    is_plain = not system.routed and _visits(parameters) <= 1
    return LOADING_THE_COMPILER + (0.55 if is_plain else 1.1) * estimate
