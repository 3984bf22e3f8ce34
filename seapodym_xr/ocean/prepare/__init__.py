"""From the output of ocean models, in their own names, units and grids, to the forcing of a run."""
