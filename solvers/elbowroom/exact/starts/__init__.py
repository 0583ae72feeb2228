"""Designs to start a search from."""
