"""Published formulas and tables, their errata, and the comparison with ours.

No derivation imports this package.
"""
