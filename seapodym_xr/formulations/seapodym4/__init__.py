"""The formulation that SEAPODYM 4.1 computes."""
