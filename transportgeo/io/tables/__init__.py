"""A table of raw cells: where it lies, its columns, its numbers and its rows."""
