"""The formulas of N identical queues, for one N, as a Python module and as LaTeX.

names      the names of the files, and the command that writes them
measures   the moments, with each coefficient factored and fitted once for both languages
python     the evaluator module
latex      the fragment, and the sheet that holds several
"""
