"""The classical tests, for a few series with light tails and constant volatility.

They use only their published null distributions, and warn where those are unreliable.

portmanteau.py  `portmanteau_test`, and the whitening and warnings that these tests share
lm.py           `lm_test` and its auxiliary regression
lag_table.py    `lag_table`, which lists both tests lag by lag
"""
