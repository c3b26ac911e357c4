"""Projections, robust fits and whitening, on arrays."""
