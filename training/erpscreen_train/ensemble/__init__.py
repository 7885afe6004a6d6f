"""Fit a recipe to some people: panels, fusion, calibration and thresholds."""
