"""The questions that people ask of a System, and the choice of a method for each figure.

solve, transient, sweep         the questions, as the library offers them
optimizing/                     the search for a better design
criterion, curve                the one figure that a sweep follows, and its curve over loads
capacity, simulated_capacity    the load at which that figure meets a target

methods                         the one ordered list of methods, and what each covers
coverage, limitations           how a method declares what it covers, and where it stops short
figures, plan                   the figures that a question wants, and which method gives each
steady_state                    the driver: plan, compute, explain the gaps, report
numeric_methods                 the exact and approximate methods at work
simulated_methods               the simulator as the last of the methods
study                           one question, and what the methods have found for it so far
report                          a study as a Report
"""
