"""Strategies for any criterion."""
