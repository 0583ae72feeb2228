"""Builds the standalone program, and checks each way in which Elbowroom is delivered."""
