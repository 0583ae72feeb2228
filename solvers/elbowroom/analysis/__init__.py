"""Questions about a problem or a design, besides solving it."""
