"""The clinic's box, built on the library: its records, equipment, live visits and web page."""
