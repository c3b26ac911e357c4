"""Tests for ARCH effects."""
