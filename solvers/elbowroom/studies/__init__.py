"""Studies: one problem solved under many settings, methods and seeds (docs/studies.md)."""
