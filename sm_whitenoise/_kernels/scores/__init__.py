"""Score statistics for the lags that a fit omits."""
