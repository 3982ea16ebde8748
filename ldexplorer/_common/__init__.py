"""Plain Python that any layer may use. No kernel imports it, so an edit here compiles nothing."""
