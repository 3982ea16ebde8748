"""The Method menu."""
