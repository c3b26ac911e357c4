"""Find why a model's residuals are not white noise, and what to fit instead.

- `explain.py`: the public function, which tests the causes and ranks them.
- `subject.py`: the model under examination, with the quantities that all causes share.
- `causes/`: one module for each cause, with its p-value and its proposed changes.
- `remedies.py`: fits a proposed change, and decides whether to offer it.
- `report.py`, `explanation.py`, `storage.py`: the wording, the result class and its pickles.
- `models/`: the families of models that can be changed and fitted again.
- `candidates.py`: the gain in BIC from adding lags.
- `differences.py`: Dickey-Fuller checks for too many or too few differences.
- `events.py`: the detection of outliers and abrupt level shifts.
- `traces.py`: the effect of an added regressor on the residuals of a model with a filter.

A model has a "filter" if it transforms its regressors, as GLS and the Kalman filter do. The "method
page" whose equations are cited is docs/method.md.
"""
