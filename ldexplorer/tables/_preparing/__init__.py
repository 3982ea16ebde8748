"""A `Table` to the numbers that are clustered."""
