"""Exact algebra: series, rational functions and modular solving. Knows no queueing.

Values:
    series          truncated power series over any ring
    quotient        quotients of integer polynomials
    rational        those in one variable
    polynomial      polynomials in named variables, with those as coefficients
    converting      SymPy expressions as quotients

Solving:
    linear          sparse linear equations over any field, by elimination
    recurrence      equations in integer power series, as a recurrence on their coefficients
    modular         a recurrence solved modulo a few primes: one task for a worker
    recognising     the fraction that has a given series, by Berlekamp–Massey
    lifting         exact solutions from those modulo many primes
    checkpoints     finished primes on disk
    one_variable    the same plan for any equations in one variable, with rational coefficients

For display and evaluation:
    factoring       rational functions as products
    fitting         a polynomial in floats that stands in for a rational function
    interpolation   exact polynomials through points
    roots           where a rational function changes sign
"""
