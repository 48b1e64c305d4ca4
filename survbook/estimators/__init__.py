"""Nonparametric curves."""
