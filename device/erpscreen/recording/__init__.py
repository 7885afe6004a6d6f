"""The Recording type, electrodes and montages: what every format becomes."""
