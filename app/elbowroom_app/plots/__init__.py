"""The plots. Each draws what it is given, and keeps no state of the search."""
