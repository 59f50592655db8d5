"""Discrete events. Imports model/ only, so that it is an independent witness.

The questions
    running       the steady state, and which figures decide when to stop
    steady        what a steady run observes, and its report; `batches` is one replication of it
    transients    the same, cycle by cycle
Before a run
    scope         the features that it covers
    pace          the model's speed and memory
    symmetry      which queues pool their observations
    plans         replications, warm-up and batches
    lattice       the tick that makes decimals exact
    length_bias   the gap in which a stream starts
    job_sizes     the jobs that stand for a given size
    layout        the System as the loop's arrays
The run
    replications  on threads or an executor
    precision     more of them, until the errors are small enough
    machine       compiles the loop and drives it
    loop/         the event loop
After it
    estimates/    figures, errors and warnings
"""
