"""Exact waiting-time formulas for polling systems.

The names in `__all__` are the public interface; the modules behind them may change.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from derive.errors import DeriveError, InputError

if TYPE_CHECKING:
    from derive.symbolic.closed_form import ClosedForm
    from derive.symbolic.symmetric import symmetric

__all__ = ["ClosedForm", "DeriveError", "InputError", "symmetric"]

# Imported on first use, so that the command line starts without the heavy libraries.
_HOMES = {
    "ClosedForm": "derive.symbolic.closed_form",
    "symmetric": "derive.symbolic.symmetric",
}


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'derive' has no attribute {name!r}")
    return getattr(import_module(_HOMES[name]), name)


def __dir__() -> list[str]:
    return __all__
