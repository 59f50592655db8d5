"""Formulas as a user of the library holds them: as SymPy expressions, as LaTeX and as files.

symmetric   `derive.symmetric` and its ClosedForm, for one N or for every N
general     `derive.formula` and its ModelForm, for a model with names
"""
