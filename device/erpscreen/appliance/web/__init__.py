"""The clinic's page and its API."""
