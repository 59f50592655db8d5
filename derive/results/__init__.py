"""What the engines answer.

reports       the records of `solve`, `simulate`, `transient` and `sweep`: the keys of the JSON
improvement   the record of `optimize`
notes         the remarks and warnings that go with a report
exactness     whether a figure is exact, approximate or simulated
bounds        a figure of which only an upper bound is known
bin_errors    what the bins of a long sample add to the errors
displayed     the methods by which a report shows itself
"""
