"""Discrete events. Imports model/ only, so that it is an independent witness."""
