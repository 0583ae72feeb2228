"""Diagnostics as tables, the HTML report, and a result in a notebook."""
