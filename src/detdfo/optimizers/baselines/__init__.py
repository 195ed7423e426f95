"""The compiled rivals."""
