"""Sums of lagged inner products, with their mean and variance after a fit."""
