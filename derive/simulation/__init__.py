"""Discrete events. Imports model/ only, so that it is an independent witness.

The questions
    running       the steady state: what is covered, and which figures decide when to stop
    study         what a steady run observes, and its report
    transients    the same, cycle by cycle
Before a run
    pace          the model's speed and memory
    symmetry      which queues pool their observations
    plans         replications, warm-up and batches
    lattice       the tick that makes decimals exact
    layout        the System as the arrays of `records`
The run
    replications  threads or an executor, and growing to a precision
    steady        one replication
    events        the compiled loops, built of `visits`, `customers`, `sampling` and `tally`
After it
    statistics    ratios and their errors from batches; `percentiles` likewise
    measures      those as a Measure
    drift         instability, from the backlogs
    draws         rare and heavy-tailed times that the run missed
"""
