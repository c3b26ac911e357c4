"""Regressors, and the plain and robust fits that turn rows into signs."""
