"""A driver for each amplifier. `erpscreen_bridge.registry` lists them."""
