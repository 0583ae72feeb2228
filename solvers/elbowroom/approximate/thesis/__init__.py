"""The thesis's methods for weights: S&C, and those that it is compared with."""
