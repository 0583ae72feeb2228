"""The classical designs of thesis I.2."""
