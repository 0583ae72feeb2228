"""Ceilings for polynomial models, by their symmetry."""
