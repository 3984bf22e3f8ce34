"""The models: their laws, parameters and cohorts."""
