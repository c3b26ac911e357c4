"""The adaptive test, which combines the p-values of several tests for white noise.

- adaptive.py holds the public function.
- combination.py runs the component tests, called parts, and combines their p-values.
- parts/ holds one module for each kind of part.
- score_regression.py fits the weighted regression behind the score statistics.
- lag_scores.py computes those statistics.
- randomisation.py gives their variance and skewness under sign randomisation.
"""
