"""Read the residuals and the regressors of a fitted model.

An adapter is a function that turns one family of fits into an `Extract`.

- `recognise` identifies a fit, and chooses its adapter.
- `regressions` has the adapters for VAR, VECM, AutoReg and least-squares fits.
- `state_space` has the adapter for ARIMA, VARMAX and other state-space fits.
- `glm` has the adapter for generalised linear models, and for binary and count regressions.
- `linearmodels` has the adapters for the fits of that package.
- `panels` reshapes a panel regression, whose entities and periods `panel_keys` finds.
- `others` has the adapters for all remaining fits.
- `model` reads the names, dates and data that every statsmodels model holds.
- `internals` holds the uses of private attributes of statsmodels and linearmodels.
"""
