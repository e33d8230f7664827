"""Code that is copied into exported source. `marching` explains the quadrature."""
