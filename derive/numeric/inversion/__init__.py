"""Tails, percentiles and probabilities from a transform, each with its error."""
