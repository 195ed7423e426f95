"""Sequential quadratic programming (SQP) on finite differences, for smooth functions."""
