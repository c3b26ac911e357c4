"""Regressors that a model omits: their scores, their gain in BIC, and their bootstrap."""
