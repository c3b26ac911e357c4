"""Find why a model fails, and what to fit instead."""
