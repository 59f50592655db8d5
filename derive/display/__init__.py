"""A result as a table, CSV, HTML or plot."""
