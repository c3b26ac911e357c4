"""The test of whether one group of series, the leaders, helps to predict another, the followers.

- lead_lag.py holds the public function, and Granger's Wald test.
- own_past.py regresses the followers on their own past.
- scores.py holds the score test for adding the leaders' lags to that regression.

Throughout, there are n periods, m leaders, q followers and H lags.
"""
