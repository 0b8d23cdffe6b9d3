"""From a user's rule to dynamics."""
