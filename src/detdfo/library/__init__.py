"""What a program calls: `minimize`, its arguments, and the bridge from SciPy."""
