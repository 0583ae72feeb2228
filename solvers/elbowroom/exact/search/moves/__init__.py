"""Kinds of move. A move proposes new places for one or two runs, and the rules judge it."""
