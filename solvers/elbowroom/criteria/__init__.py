"""The criteria: each one's plain value, and its compiled incremental form for the searches."""
