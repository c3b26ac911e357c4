"""The test of a Bayesian model, on the residuals of draws from its posterior.

- posterior.py holds the public function.
- draws.py reads the residuals, and chooses the draws to test.
"""
