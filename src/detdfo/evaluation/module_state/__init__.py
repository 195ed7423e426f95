"""Giving a worker the state of the caller's modules, so that it computes what the caller would.

packing.py is the caller's side and restoring.py the worker's. The other modules serve both.
"""
