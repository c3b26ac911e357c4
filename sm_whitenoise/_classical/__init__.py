"""The classical tests, for a few series with light tails and constant volatility.

They use their published null distributions, and warn where those are unreliable. The LM test also
offers a wild bootstrap, which is robust to changing volatility.

portmanteau.py     `portmanteau_test`, and the whitening and warnings that these tests share
lm.py              `lm_test` and its auxiliary regression
wild_bootstrap.py  the draws of `lm_test` under calibration="resampled"
lag_table.py       `lag_table`, which lists both tests lag by lag
"""
