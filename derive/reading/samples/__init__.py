"""Measured values in a column of a sheet, as a distribution.

files       the entry: from the name of a file and a column to the distribution
headers     where the header stands, and which column is meant
rows        which rows are measurements, and whose
column      the cells of that column as numbers
empirical   those numbers as a distribution, with a warning if they are not independent
bins        a very long sample as a few thousand values
"""
