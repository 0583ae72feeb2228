"""The ways to look at a design: along a line, in planes, in a triangle or in a box."""
