"""The kinds of data that a run is compared with. Each works with every formulation."""
