"""A simulated patient, and the simulated room that they sit in."""
