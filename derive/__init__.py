"""Exact formulas, moments and percentiles for polling systems.

The names in `__all__` are the public interface; the modules behind them may change.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from derive.errors import DeriveError, InputError

if TYPE_CHECKING:
    from derive.analysis.optimizing.improving import optimize
    from derive.analysis.solving import solve
    from derive.analysis.sweeping import sweep
    from derive.analysis.transients import transient
    from derive.forms.general import ModelForm, formula
    from derive.forms.symmetric import ClosedForm, symmetric
    from derive.model.building import system
    from derive.model.reading import load
    from derive.model.report import Report
    from derive.model.system import System
    from derive.simulation.running import simulate

__all__ = [
    "ClosedForm",
    "DeriveError",
    "InputError",
    "ModelForm",
    "Report",
    "System",
    "formula",
    "load",
    "optimize",
    "simulate",
    "solve",
    "sweep",
    "symmetric",
    "system",
    "transient",
]

# Imported on first use, so that the command line starts without the heavy libraries.
_HOMES = {
    "ClosedForm": "forms.symmetric",
    "ModelForm": "forms.general",
    "Report": "model.report",
    "System": "model.system",
    "formula": "forms.general",
    "load": "model.reading",
    "optimize": "analysis.optimizing.improving",
    "simulate": "simulation.running",
    "solve": "analysis.solving",
    "sweep": "analysis.sweeping",
    "symmetric": "forms.symmetric",
    "system": "model.building",
    "transient": "analysis.transients",
}


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'derive' has no attribute {name!r}")
    return getattr(import_module(f"derive.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return __all__
