"""From what the batches saw to figures, standard errors and warnings.

statistics   ratios and their errors, in sums that merge
percentiles  the same for histograms
measures     a series as a Measure, with bounds for what was never seen
drift        instability and the relaxation time, from the backlogs
run_length   runs that are short beside that relaxation time
draws        rare and heavy-tailed times that the run missed
"""
