"""The work that the rules hand out, and the processes that do it."""
