"""The baseline: `linsolve` on the factorial-moment equations, reduced by rotation."""

from sympy import Expr, S, Symbol, linsolve, symbols

from derive.symbolic.equations import Expansion, Station, cycle


def second_moment(queues: int) -> Expr:
    """E[W²] for gated service at λ = 1, with ρ, b2, b3, r, r2 and r3 symbolic, unsimplified."""
    rho, b2, _ = service = symbols("rho b2 b3")
    r, *_ = switchover = symbols("r r2 r3")
    system = Expansion([Station(S.One, service, "gated")] * queues, cycle([switchover] * queues), 3)
    equations, known = system.equations(0), {}

    def f(stage: int, indices: tuple[int, ...]) -> Expr:
        name = Symbol(f"f{sorted((j - stage) % queues for j in indices)}")
        return known.get(name, name) if indices else S.One

    for order in (1, 2, 3):  # one order at a time is quicker for SymPy than all at once
        rows = [e for e in equations if len(e.moment[1]) == order]
        unknowns = [f(*e.moment) for e in rows]
        sides = [f(*e.moment) - sum(c.as_expr() * f(*m) for m, c in e.terms.items()) for e in rows]
        (solution,) = linsolve(sides, unknowns)
        known |= dict(zip(unknowns, solution, strict=True))
    bracket = (1 + rho + rho**2) * f(0, (0, 0, 0)) / 3 + b2 * f(0, (0, 0)) / 2
    return (1 - queues * rho) / (queues * r) * bracket
