"""The questions that people ask of a System, and the choice of a method for each figure.

solving, transients, sweeping   the questions, as the library offers them
optimizing/                     the search for a better design
criterion, curve                the one figure that a sweep follows, and its curve over loads
capacity, simulated_capacity    the load at which that figure meets a target

methods                         the one ordered list of methods, and what each covers
coverage, limitations           the terms of those declarations, and their small print
wanting, planning               the figures that a question wants, and who gives which
answering                       the driver: plan, compute, explain the gaps, report
computing, simulating           the methods at work; they add their results to a `study`
reporting                       a study as a Report
symmetry                        queues that are alike, so that one stands for all
"""
