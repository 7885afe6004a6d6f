"""What a device keeps: the database, journals, exports and backups.

It may import `screening` and what lies below it.
"""
