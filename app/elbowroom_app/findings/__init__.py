"""The Results page: what the runs gave, what that shows, and what to run next."""
