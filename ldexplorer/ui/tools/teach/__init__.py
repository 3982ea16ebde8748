"""The Teach menu."""
