"""The engine: law compiler, transport, reverse pass. It knows nothing of fish, files or labels."""
