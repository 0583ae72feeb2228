"""The cards of the problem panel."""
