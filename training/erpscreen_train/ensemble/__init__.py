"""Fit a recipe to a training set: `parts` splits it, `fit` runs `panels` and `thresholds`."""
