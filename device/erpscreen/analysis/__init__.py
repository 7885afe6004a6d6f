"""From recordings to quality, ERPs, resting spectra, behaviour and features."""
