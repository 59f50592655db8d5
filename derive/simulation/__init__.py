"""The discrete-event simulator. It imports neither numeric/ nor algebra/, so it is their witness.

The questions
    simulate      the steady state, and which figures decide when to stop
    steady        what a steady run observes, and its report
    transients    the same, cycle by cycle
Before a run
    scope         the features that it covers
    pace          the model's rate of services and its relaxation time
    plans         replications, warm-up and batches
    lattice       the tick that makes decimals exact
    families      how to draw from each family of distributions
    job_sizes     the jobs that stand for a given size
    layout        the System as the loop's arrays
The run
    batches       one replication of a steady run
    replications  all of them, on threads or an executor
    precision     more of them, until the errors are small enough
    machine       compiles the loop and drives it
    loop/         the event loop
After it
    estimates/    figures, errors and warnings
"""
