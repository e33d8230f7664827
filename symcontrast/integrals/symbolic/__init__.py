"""The two-point integrals of an isotropic medium with a formula, as SymPy expressions."""
