"""Results and checkpoints, with the versions of their formats."""
