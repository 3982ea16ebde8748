"""Saved explorations."""
