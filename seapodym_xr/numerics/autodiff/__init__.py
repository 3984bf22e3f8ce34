"""The tape of the reverse pass, and its checkpoints."""
