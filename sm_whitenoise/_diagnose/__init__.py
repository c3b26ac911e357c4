"""Public functions that run several tests together, or measure the size of the dependence.

- diagnose.py: `diagnose`, which locates the dependence by lag, series and pair.
- diagnosis.py: its result class, and its plot functions.
- compare.py: `compare`, which runs every white-noise test on the same input.
- rolling.py: `rolling`, which runs one test on moving windows, and its plot.
- select_order.py: `select_order`, which chooses the order of a VAR by testing its residuals.
- order_selection.py: its result class.
- predictability.py: `predictability`, which measures the size of the dependence, and its result.
- explained_share.py: the shares of variance that `predictability` reports.
- autocorrelations.py: mean autocorrelations, and the test of each series against its own past.
- rejection.py: the size of what the adaptive test finds, for the report of `predictability`.
- residuals.py: the least-squares residuals that those shares and autocorrelations use.

Array shapes use n for the number of periods and p for the number of series. The method page is
docs/method.md.
"""
