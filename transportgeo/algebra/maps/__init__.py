"""Transport maps and their operators."""
