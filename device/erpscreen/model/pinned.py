"""The hash by which the packaged bundle is trusted. `make model` rewrites it."""

PACKAGED_SHA256 = "0ea012990011fe120e063c4f303a2921cf5c4292e3b284e289f9dbc26fa01fce"
