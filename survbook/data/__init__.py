"""Data sets and the file reader."""
