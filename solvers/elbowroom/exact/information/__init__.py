"""Strategies for D, A and I."""
