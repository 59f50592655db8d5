"""The result of a derivation, as a user of the library holds it."""

from __future__ import annotations

from typing import TYPE_CHECKING

from derive.symbolic.symmetric.formulas import Formulas

if TYPE_CHECKING:
    from sympy import Expr


class ClosedForm:
    """The exact moments of the waiting time in a symmetric polling system.

    `derive.symmetric` makes one. Its SymPy expressions are in plain symbols: `lam` (the arrival
    rate at one queue), `rho` (that queue's load, lam·b), `b2`, `b3`, … (raw moments of a service)
    and `r`, `r2`, … (those of one switchover).

    >>> import derive
    >>> derive.symmetric(3, "gated").moment(1).subs({"rho": 0, "lam": 0}).expand()
    r + r2/(2*r)
    """

    method = "exact"

    def __init__(self, formulas: Formulas) -> None:
        self._formulas = formulas

    @property
    def queues(self) -> int:
        return self._formulas.queues

    @property
    def discipline(self) -> str:
        return self._formulas.discipline

    @property
    def moments(self) -> int:
        """The highest moment that was derived."""
        return self._formulas.moments

    def moment(self, order: int) -> Expr:
        """E[W^order] as a SymPy expression."""
        from derive.symbolic.symmetric.expressions import expression

        return expression(self._formulas.moment(order), self.queues)

    def variance(self) -> Expr:
        """Var[W] as a SymPy expression."""
        from derive.symbolic.symmetric.expressions import expression

        return expression(self._formulas.central(2), self.queues)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, ClosedForm) and self._formulas == other._formulas

    def __hash__(self) -> int:
        return hash(self._formulas)

    def __repr__(self) -> str:
        return f"<exact ClosedForm: {self.discipline}, N={self.queues}, up to E[W^{self.moments}]>"

    def _repr_latex_(self) -> str:
        from derive.symbolic.symmetric.expressions import display

        return display(self._formulas)
