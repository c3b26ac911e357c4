"""Functions that run several tests."""
