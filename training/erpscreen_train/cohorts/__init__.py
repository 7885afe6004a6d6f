"""Labelled people, loaded and reduced to features by the device's own code."""
