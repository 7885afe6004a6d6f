"""The hash by which the packaged bundle is trusted. `make model` rewrites it."""

PACKAGED_SHA256 = "6b9f73b309d5f1d9e0d86a5e45b625979223b3a5dd0aba1993d096529891b19b"
