"""The Monte Carlo runner."""
