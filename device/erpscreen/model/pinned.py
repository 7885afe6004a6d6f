"""The hash by which the packaged bundle is trusted. `make model` rewrites it."""

PACKAGED_SHA256 = "769dfaaef9224c548a5cdc06e315902c0541c9a23f6bab501e048071625b0fcd"
