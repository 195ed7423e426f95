"""Figures, tables and reports, made from stored results."""
