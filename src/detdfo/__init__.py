"""Deterministic derivative-free optimization."""
