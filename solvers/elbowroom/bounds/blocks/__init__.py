"""Ceilings for designs in blocks. docs/methods.md has the proofs, under "In blocks"."""
