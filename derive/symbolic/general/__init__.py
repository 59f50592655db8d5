"""Closed forms for a model with names: `derive formula`. `driver` runs these in order.

- scope: which models have formulas, and to which moment; cost: how long they will take
- parameters: the model as the builder's stations and legs; parts: the names of common terms
- steps: builds, solves and presents, with
    - exact_equations: the builder's equations over rational functions
    - tagged: more equations, for the waits of routed customers
    - solvers: by elimination, or by series in one variable
    - from_residuals: the waits without routes; integrals: their means over job sizes
    - presenting: a solved quotient as short, factored terms
- domain: the valid values of the names; numeric_check: the formulas beside `derive.solve` there
- result: what the emitters and the user get
"""
