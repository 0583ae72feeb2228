"""Proofs of optimality, by branch and bound on the number of runs at each candidate."""
