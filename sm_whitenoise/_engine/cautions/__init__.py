"""When a test may not answer the question that was asked."""
