"""Exact formulas, moments and percentiles for polling systems.

The names in `__all__` are the public interface; the modules behind them may change.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from derive.errors import DeriveError, InputError

if TYPE_CHECKING:
    from derive.analysis.optimizing.driver import optimize
    from derive.analysis.solve import solve
    from derive.analysis.sweep import sweep
    from derive.analysis.transient import transient
    from derive.forms.general import ModelForm, formula
    from derive.forms.symmetric import ClosedForm, symmetric
    from derive.model.system import System
    from derive.reading.builder import system
    from derive.reading.files import load
    from derive.results.reports import Report
    from derive.simulation.simulate import simulate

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
    "Report": "results.reports",
    "System": "model.system",
    "formula": "forms.general",
    "load": "reading.files",
    "optimize": "analysis.optimizing.driver",
    "simulate": "simulation.simulate",
    "solve": "analysis.solve",
    "sweep": "analysis.sweep",
    "symmetric": "forms.symmetric",
    "system": "reading.builder",
    "transient": "analysis.transient",
}


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'derive' has no attribute {name!r}")
    return getattr(import_module(f"derive.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return __all__
