"""The hash by which the packaged bundle is trusted. `make model` rewrites it."""

PACKAGED_SHA256 = "6d17914e1390bec273f03024df2268d8b17ee9308bed993b3040197acee604e2"
