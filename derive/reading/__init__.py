"""From files and text to a System, and back. The one place that validates a model.

From a file to the words of a model:
    files         `derive.load`: TOML, JSON, CSV or a workbook; `encodings` turns bytes into text
    queue_sheet   a sheet with a row for each queue; `queue_units` finds its units
    changeovers   a sheet of the switchovers between pairs of queues
    samples/      a sheet of measured values
    sheets/       what all three kinds of sheet share
    folders       where the files that a model names may lie

From the words to a System:
    builder       `derive.system`: queues and changes
    routing       customers' routes, and the order of the server's visits
    disciplines   a visit rule, such as gated(k=8)
    parser        times, rates, batches and distributions
    words, calls  a table of keys; text such as gamma(mean=1, scv=2)

And back:
    writer        the words of a System
"""
