"""What a device keeps: one SQLite database, and a folder of files for each visit."""
