"""The results of a design's runs: how they are kept, brought back and fitted. It knows no Qt."""
