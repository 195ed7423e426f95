"""The formats in which runs and results are kept."""
