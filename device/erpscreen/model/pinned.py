"""The hash by which the packaged bundle is trusted. `make model` rewrites it."""

PACKAGED_SHA256 = "0d11c8d53135866a3fb17e733caa19862dfabdf83f8dcdded9362f85c143ac9b"
