"""A model like APECOSM-E: skipjack by size, depth and position (Dueri, Faugeras and Maury 2012, part 2: D12).

That paper gives the state equation, the fishing and the cost. The biology is in another, so
laws that are marked as reconstructed are not the published ones.
"""
