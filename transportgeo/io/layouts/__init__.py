"""What a table means: which columns hold what, and the distributions that they make."""
