"""Nonparametric curves, each with its intervals and bands."""
