"""The largest lagged statistic over all pairs of series."""
