"""Diagnostics as tables, and the HTML report."""
