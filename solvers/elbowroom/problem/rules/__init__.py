"""What binds the runs together: budgets, quotas, privacy, blocks, and runs that are given."""
