"""Closed forms for N identical queues: `derive symmetric`."""
