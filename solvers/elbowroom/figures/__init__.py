"""Figures as plain marks. matplotlib draws them into files, and the window has its own items."""
