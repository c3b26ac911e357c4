"""The adaptive test, which combines the p-values of several tests for white noise.

- adaptive.py holds the public function.
- combination.py runs the component tests, called parts, and combines their p-values.
- parts/ holds the parts, and says how to add one.

Most parts are score tests for adding a filter of the series' past to the model's regressors. One
engine computes them all, for every layout of the regressors:

- omitted_lags.py chooses the lags to add, and their weights.
- score_model.py holds the weighted residuals, and builds the added regressors.
- scores.py multiplies the two, and summarises the products over all series.
- series_scores.py does the same where each series has one score of its own.
- randomisation.py gives the variance and skewness of a sum of squares under sign randomisation.

periodogram.py holds Fisher's test for a hidden cycle, which is no score test.

Throughout, n is the number of periods and p is the number of series. *Sign randomisation*
multiplies each period's observation by an independent random sign. A *robust* part downweights
observations with a large norm. The *method page* is docs/method.md.
"""
