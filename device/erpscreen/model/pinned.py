"""The hash by which the packaged bundle is trusted. `make model` rewrites it."""

PACKAGED_SHA256 = "f95370f4d6876bc72d92edd1dfa68e38e1f95d844d4247b2c1969a3d359b5e21"
