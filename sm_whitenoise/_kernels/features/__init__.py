"""What a sample shows of itself: outliers, skew, ties, volatility and removed terms."""
