"""The hash by which the packaged bundle is trusted. `make model` rewrites it."""

PACKAGED_SHA256 = "2790be66dd91a92086a37666ef8f494c7285e5acbca2622b81b54eeb568b1e21"
