"""The optimizers. Equation, algorithm and section numbers are those of Mollinetti (2021)."""
