"""Closed forms for a model with names: `derive formula`."""
