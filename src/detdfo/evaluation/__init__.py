"""The one path by which every method evaluates a point."""
