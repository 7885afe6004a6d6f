"""The clinic's page, and the JSON API behind it."""
