"""Which runs a study needs, and which of its outputs are out of date."""
