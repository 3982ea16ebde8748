"""What every depth builds on: compiled primitives, the pair list and the thread pool."""
