"""What a device keeps: the database, journals, exports and backups."""
