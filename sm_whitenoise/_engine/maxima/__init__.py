"""The max tests."""
