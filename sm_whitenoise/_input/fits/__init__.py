"""Read the residuals and the regressors of a fitted model."""
