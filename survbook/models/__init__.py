"""Parametric fits, each with its intervals and tests."""
