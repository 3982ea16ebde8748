"""A table with its results to a file."""
