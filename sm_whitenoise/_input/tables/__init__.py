"""Read a table of data as numeric series and a time axis.

- `table` holds the entry points, which call the other modules.
- `frames` converts any container to a DataFrame.
- `columns` classifies each column as a series, dates, an identifier, text and so on.
- `numbers` and `dates` parse the cells of one column.
- `patterns` recognises time and identifiers in a column of numbers.
- `shape` finds the time axis and the columns that repeat it, and detects long, stacked and
  transposed tables.
- `faults` raises an error, with advice, for a cell that is neither a number nor a date.
"""
