"""Parametric fits."""
