"""Relaxations, and proofs of impossibility. Nothing sampled passes as a proof."""
