"""Reads times and values from a CSV file, as loggers and spreadsheets of any locale save it.

`table` finds the headings and the rows, `times` and `dates` read a row's time, and `series` joins
them. Each makes passes over the file and keeps nothing of a row, so a file may have any length.

What could be read in two ways raises `ModelError`, with its line and the option that settles it.
"""
