"""What is plugged in, its settings and its calibration."""
