"""Experiments: grids of designs, `simulate`, and tables of results."""
