"""The formula for every N as a Python module and as LaTeX.

arrangement   its terms, factored, with each open sum in front of one bracket
python        the evaluator module
latex         the fragment and the sheet
"""
