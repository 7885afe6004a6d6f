"""What a visit consists of. Each protocol is a versioned TOML file here."""
