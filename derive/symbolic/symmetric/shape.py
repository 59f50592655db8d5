"""Groups a formula into few terms. For E[W²] they are the five of Kudoh, Takagi and Hashida."""

from derive.algebra.polynomial import Monomial, Polynomial, monomial
from derive.symbolic.symmetric.variables import RHO, spread


def brackets(queues: int, order: int) -> dict[str, Polynomial]:
    """The brackets g2, g3, … in the other variables."""
    variable = Polynomial.variable
    return {
        f"g{k}": variable(spread(k)) * variable("r", -1) / queues
        + variable(f"beta{k}") / (1 - queues * RHO)
        for k in range(2, order + 1)
    }


def group(formula: Polynomial, queues: int, order: int) -> Polynomial:
    """Absorb every division by r into a bracket.

    The variability of switchovers and of services reaches the wait in the same way, so a term in
    r_k/r has a twin in λb_k, and the bracket g_k takes both.
    """
    meaning = brackets(queues, order)
    grouped = Polynomial({})
    while (lowest := min(map(_power_of_r, formula.terms), default=0)) < 0:
        for key, coefficient in formula.terms.items():
            if _power_of_r(key) == lowest:
                term = Polynomial({_bracketed(key, order): coefficient * queues**-lowest})
                grouped += term
                formula -= ungroup(term, meaning)
    return ordered(grouped + formula)


def ordered(formula: Polynomial) -> Polynomial:
    """The same formula, with its terms in the order in which they are printed."""
    return Polynomial({key: formula.terms[key] for key in sorted(formula.terms, key=_rank)})


def ungroup(formula: Polynomial, meaning: dict[str, Polynomial]) -> Polynomial:
    """Multiply the brackets out."""
    names = {name for key in formula.terms for name, _ in key}
    return formula.evaluate(
        {n: meaning.get(n, Polynomial.variable(n)) for n in names}, Polynomial.of
    )


def _power_of_r(key: Monomial) -> int:
    return dict(key).get("r", 0)


def _bracketed(key: Monomial, order: int) -> Monomial:
    """Pair each 1/r with the highest switchover moment that is left."""
    for k in range(order, 1, -1):
        pairs = min(-_power_of_r(key), dict(key).get(spread(k), 0))
        key = monomial(*key, ("r", pairs), (spread(k), -pairs), (f"g{k}", pairs))
    return key


def family(key: Monomial) -> tuple[int, bool]:
    """Terms with brackets come first, the highest leading; then switchover alone; then the rest."""
    highest = max((int(name[1:]) for name, _ in key if name[0] == "g"), default=0)
    return -highest, not highest and any(name.startswith("beta") for name, _ in key)


def _rank(key: Monomial) -> tuple[object, ...]:
    services = sum(power for name, power in key if name.startswith("beta"))
    return family(key), services, _power_of_r(key), key
