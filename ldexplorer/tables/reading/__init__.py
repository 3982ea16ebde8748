"""A file, frame or array to a `Table`."""
