"""The method `auto`: column generation around an interior-point method."""
