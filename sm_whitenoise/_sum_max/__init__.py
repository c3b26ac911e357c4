"""The sum, max, rank and Fisher tests."""
