"""What all tests need to turn a statistic into a p-value."""
