"""What binds the runs together: budgets, quotas, privacy, and runs that are given."""
