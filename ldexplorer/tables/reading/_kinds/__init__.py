"""Guessing the kind of each column, from its name, its cells and the other columns."""
