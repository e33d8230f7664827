"""The integrals A_n of a medium."""
