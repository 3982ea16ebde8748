"""The automatic choice of distance, q, s and count. docs/automatic.md describes it."""
