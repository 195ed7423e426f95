"""What the compiled code stands on: decorators, structs, foreign calls and random numbers."""
