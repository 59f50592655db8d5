"""Exact algebra: series, rational functions and modular solving. Knows no queueing."""
