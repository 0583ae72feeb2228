"""The one multistart, cooling loop and polish, from which every search is built."""
