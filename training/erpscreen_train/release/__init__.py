"""From a fitted model to the devices: card, bundle, calibration, signature and push."""
