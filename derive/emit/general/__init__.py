"""The formulas of a model with names as text.

- python: the evaluator, a module that needs NumPy alone
- latex: a fragment, or a whole document
"""
