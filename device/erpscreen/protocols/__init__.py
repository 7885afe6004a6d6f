"""What a visit consists of. Each protocol is a versioned TOML file here.

It may import `screening` and what lies below it.
"""
