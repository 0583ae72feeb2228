"""The model: its terms, their regressors, a prior and a focus."""
