"""The region, budgets, quotas and spacing for kernels: how much a move or a design breaks each."""
