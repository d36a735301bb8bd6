"""The three parts of a model: predictor, family and transitions. Each owns its names, bounds, starts and units."""
