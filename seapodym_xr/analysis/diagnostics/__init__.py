"""How well a fit matches its data, and predicts data that it has not seen."""
