"""Public functions that run several tests and report them together.

- diagnose.py: `diagnose`, which locates the dependence by lag, series and pair.
- diagnosis.py: its result class, and the public plot functions.
- compare.py: `compare`, which runs every white-noise test on the same input.
- rolling.py: `rolling`, which runs one test on moving windows.
- select_order.py: `select_order`, which chooses the order of a VAR by testing its residuals.
- order_selection.py: its result class.
"""
