"""What every depth builds on: compiled primitives, the thread pool and shared caches."""
