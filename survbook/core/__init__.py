"""Samples, the risk table, designs, results and argument checks."""
