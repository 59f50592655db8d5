"""The formulas of a model with names as a Python module and as LaTeX."""
