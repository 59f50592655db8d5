"""A System with numbers: its moments, transforms and distributions. See docs/methods.md.

Transforms are moment generating functions, E[exp(tT)] with Re t ≤ 0, so that series are positive.
The "excess" of a transform is its value less 1, which keeps its digits as t nears 0.
"""
