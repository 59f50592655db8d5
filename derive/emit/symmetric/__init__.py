"""The formulas of N identical queues as a Python module and as LaTeX."""
