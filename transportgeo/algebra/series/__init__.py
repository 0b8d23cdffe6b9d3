"""Series and panels of distributions."""
