"""The hash by which the packaged bundle is trusted. `make model` rewrites it."""

PACKAGED_SHA256 = "ba5b2418106d7c25d7f2d8ad2fa6c30581a863f203a915e0d0e888535c9b6926"
