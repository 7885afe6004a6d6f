"""The hash by which the packaged bundle is trusted. `make model` rewrites it."""

PACKAGED_SHA256 = "aa73afd85e27845b92d990ae5cbc00654950f63dec3e7a6124ee4048a9f5efc5"
