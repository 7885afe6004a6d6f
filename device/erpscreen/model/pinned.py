"""The hash by which the packaged bundle is trusted. `make model` rewrites it."""

PACKAGED_SHA256 = "3c8f0dd8b2630ad404f3adf96f0e1d889b68fc694814c27f591b9ddba9e5c6f0"
