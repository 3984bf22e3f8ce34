"""A model like APECOSM-E: skipjack by size, depth and position (Dueri, Faugeras and Maury 2012, part 2: D12).

That paper gives the state equation, the fishing and the cost. Its companion, with the biology, was not available, so
laws that are marked as reconstructed are not the published ones.
"""
