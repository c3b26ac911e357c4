"""Provide what all tests need to turn a statistic into a p-value.

- call.py: the checked arguments of one call of a test, and the construction of its result.
- batch.py: the observed or simulated samples that statistics take, with cached robust fits.
- lags.py: the lags that a test covers, and the correction for searching over them.
- distributions.py: null distributions, and rules for combining p-values.
- resampling.py: sign randomisation, the multiplier bootstrap and simulation from a model.
- statistic.py: the interface of a standardised statistic, and its correction for a fitted VAR.
- var_bias.py: the bias that fitting a VAR causes, and the matched model that simulates it.
- predictable_median.py: the detection of data whose median is predictable although the mean is not.
- horizon.py: tests of overlapping observations.
- cautions.py: warnings that a test may be unreliable on the input, and the seasonal lags.

Throughout, n is the number of periods, p is the number of series, and z is a statistic that is
standardised under the null. The *method page* is docs/method.md. The benchmarks that the comments
cite are scripts in benchmarks/, each followed by the name of a function in it where one is needed.
"""
