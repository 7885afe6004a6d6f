"""The hash by which the packaged bundle is trusted. `make model` rewrites it."""

PACKAGED_SHA256 = "dba585c59de04bdbe207e319009eeea7aa2acf1e18e01068b7445b52758c7dac"
