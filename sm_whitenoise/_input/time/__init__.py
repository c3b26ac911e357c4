"""Keep track of the dates, the order and the seasons of a sample's observations.

- `timeline.py` maps the periods of a sample to the rows of the user's data, and aligns samples.
- `seasons.py` finds the seasonal cycles that the dates imply.
- `calendar.py` works on pandas indexes: skipped dates, time zones, and missing or future labels.
- `windows.py` cuts a sample into moving windows.
"""
