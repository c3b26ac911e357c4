"""Null laws: closed forms, resampling and model simulation."""
