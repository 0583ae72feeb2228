"""Exact designs: whole runs, under budgets or a privacy rule (thesis II.2 and III)."""
