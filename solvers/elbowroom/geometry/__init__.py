"""Polytopes, regular triangulations and power diagrams."""
