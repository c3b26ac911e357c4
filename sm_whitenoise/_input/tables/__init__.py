"""Read a table as series and a time axis."""
