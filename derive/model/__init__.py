"""What the user describes, asks and gets back. The one place that validates a model.

A model, once it is read:
    system, distributions     the immutable description
    features                  what sets it apart from the plain system
    regimes                   its parameters in each cycle of a transient
    traffic, visits           its flows and its stability; how many a bounded visit can serve

From a file to the words of a model, and back:
    reading, decoding         TOML and JSON; bytes to text
    spreadsheet, samples      a CSV file of queues; one of measured values
    cells                     what the two share
    writing                   the words of a System

From the words to a System:
    building                  queues and changes
    routing, disciplines      routes and the server's order; what a visit serves
    parsing, families         times, rates and batches; the families of distributions
    words, calls              a table of keys; text such as gamma(mean=1, scv=2)
    values, units             numbers and names; units of time

Questions and answers:
    question, effort          what is asked; how long a simulation may run
    report, notes, showing    the results, their remarks, and how they show themselves
    bounds                    a figure of which only an upper bound is known
"""
