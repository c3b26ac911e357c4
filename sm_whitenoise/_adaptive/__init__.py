"""The adaptive test."""
