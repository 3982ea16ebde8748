"""The controls and text that every view is made of."""
