"""What a visit consists of: versioned TOML files, which `names` lists and `protocol` loads."""
