"""The amplifier's stream and the visit's notes, on one timeline."""
