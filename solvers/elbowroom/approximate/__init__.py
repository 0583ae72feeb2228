"""Approximate designs: weights on candidate points, under linear limits (thesis II)."""
