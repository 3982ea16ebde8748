"""A file for each format. Each gives rows of text, a pandas frame or an Arrow table."""
