"""The Clusters menu."""
