"""Replaying stored runs, to learn whether this machine reproduces them."""
