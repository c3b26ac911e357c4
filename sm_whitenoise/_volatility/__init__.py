"""Tests for volatility clustering (ARCH effects).

- volatility.py: the public `volatility_test`, its four kinds, and the ARCH-LM regression.
- statistics.py: rank scores, and the statistics that are built from autocorrelations.
"""
