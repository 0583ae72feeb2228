"""Strategies for packing and covering."""
