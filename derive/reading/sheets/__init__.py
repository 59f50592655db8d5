"""Sheets as people save them, in a CSV file or a workbook. Nothing here knows what a queue is.

workbooks   a workbook's sheets as text; `archives` reads its failed formulas and merged cells
cells       the rows and headings of a sheet
columns     the same for a very long one
numerals    numbers as spreadsheets write them
summaries   rows that sum up others
"""
