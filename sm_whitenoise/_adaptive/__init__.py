"""The adaptive test, which combines the p-values of several tests for white noise.

- adaptive.py holds the public function.
- combination.py runs the component tests, called parts, and combines their p-values.
- parts/ holds one module for each kind of part.
- score_regression.py fits the weighted regression behind the score statistics.
- lag_scores.py computes those statistics.
- randomisation.py gives their variance and skewness under sign randomisation.

Throughout, n is the number of periods and p is the number of series. *Sign randomisation*
multiplies each period's observation by an independent random sign. A *robust* part downweights
observations with a large norm. The *method page* is docs/method.md.
"""
