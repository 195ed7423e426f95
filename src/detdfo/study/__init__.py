"""A study: its config, the runs it asks for, and the store of their results."""
