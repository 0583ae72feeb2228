"""The Privacy Sets Algorithm (thesis III.2.1), and the privacy sets that it runs on."""
