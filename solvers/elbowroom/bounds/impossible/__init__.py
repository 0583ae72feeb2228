"""Proofs that a problem has no design."""
