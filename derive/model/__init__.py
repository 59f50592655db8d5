"""What the user describes, asks and gets back. The one place that validates a model.

A model, once it is read:
    system, distributions     the immutable description
    features                  what sets it apart from the plain system
    regimes                   its parameters in each cycle of a transient
    traffic, visits           its flows and its stability; how many a bounded visit can serve

From a file to the words of a model, and back:
    reading, decoding         TOML and JSON; bytes to text
    folders, workbooks        the files that a model names; a workbook's sheets as text
    archives                  the failed formulas and merged cells of a workbook
    cells, numerals           a sheet's rows and headings; numbers as spreadsheets write them
    spreadsheet, sheet_units  a sheet of queues, and its units
    changeovers               a sheet of switchovers between pairs
    samples                   a sheet of measured values: sample_headers, sample_tables and
                              sample_columns find them, and columns holds a long one
    summaries                 rows that sum up others
    series, binning           measured values as a distribution; a long sample in bins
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
    coarseness                what bins add to the errors
    bounds                    a figure of which only an upper bound is known
"""
