"""Our hybrid of a colony, a simplex and CMA-ES. The thesis proposes it but never tries it."""
