"""The formulas of a model, as a user of the library holds them."""

from sympy import Expr, Lt, Symbol

from derive.errors import InputError
from derive.model.values import place, whole
from derive.symbolic.general.result import Result, written_out


class ModelForm:
    """The exact moments of the wait at each queue of a model. `derive.formula` makes one.

    Its SymPy expressions are in plain symbols that have the model's names, and in `integrals`.
    """

    method = "exact"

    def __init__(self, result: Result) -> None:
        self._result = result

    @property
    def queues(self) -> list[str]:
        return [queue.name for queue in self._result.system.queues]

    @property
    def moments(self) -> int:
        """The highest moment that was derived."""
        return self._result.moments

    @property
    def symbols(self) -> dict[str, Symbol]:
        return {symbol.name: symbol for symbol in self._result.names}

    @property
    def integrals(self) -> dict[Symbol, str]:
        """The means over job sizes that have no closed form, each with its definition."""
        return self._result.definitions

    @property
    def load(self) -> Expr:
        """The share of the time that the server spends serving."""
        return written_out(self._result.load, self._result.parts)

    @property
    def stability(self) -> Lt:
        """The condition under which the formulas hold."""
        return Lt(self.load, 1)

    @property
    def notes(self) -> list[str]:
        return list(self._result.notes)

    def moment(self, order: int, queue: str) -> Expr:
        """E[W^order] at the queue with this name. With routes, W is the wait of one visit."""
        formulas = self._result.waits[self._result.system.index(queue)]
        with place("order"):
            if (order := whole(order, 1, 10**6)) > len(formulas):
                raise InputError(
                    " ".join([f"only moments up to {len(formulas)} were derived.", *self.notes])
                )
        return written_out(formulas[order - 1], self._result.parts)

    def variance(self, queue: str) -> Expr:
        return self.moment(2, queue) - self.moment(1, queue) ** 2

    def __repr__(self) -> str:
        return f"<exact ModelForm: {len(self.queues)} queues, up to E[W^{self.moments}]>"
