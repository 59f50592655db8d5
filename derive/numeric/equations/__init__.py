"""Moments of the queue lengths at polls, from linear equations, and the waits that follow."""
