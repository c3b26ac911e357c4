"""Tests for a break, and for other terms that a model omits."""
