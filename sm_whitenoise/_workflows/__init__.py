"""Public functions that run several tests and return tables."""
