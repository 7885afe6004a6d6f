"""Recordings: their type, electrode names, readers and writers."""
