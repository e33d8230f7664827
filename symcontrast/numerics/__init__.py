"""Quadrature on the half-line at any precision. It knows no physics."""
