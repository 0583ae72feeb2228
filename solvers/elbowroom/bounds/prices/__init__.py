"""Ceilings that know the privacy rule, by prices on cells of the region."""
