"""The hash by which the packaged bundle is trusted. `make model` rewrites it."""

PACKAGED_SHA256 = "24d59537afb686fc5037e0bdc909ef45ddc91b7b95956967043e12d4a4aefc15"
