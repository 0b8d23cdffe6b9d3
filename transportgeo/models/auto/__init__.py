"""The default forecaster, and all that it alone uses."""
