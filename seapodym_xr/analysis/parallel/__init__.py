"""Run the tasks of an analysis on threads or a cluster, with progress and checkpoints."""
