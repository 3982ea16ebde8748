"""The Data menu."""
