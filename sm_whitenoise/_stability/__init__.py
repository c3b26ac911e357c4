"""Tests for a structural break."""
