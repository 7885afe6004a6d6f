"""Signal quality: raw `faults`, which `electrodes` can be used, and `spatial` checks."""
