"""The theory, in SymPy alone."""
