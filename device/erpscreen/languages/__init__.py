"""The languages of the page and the report: gettext files, shipped here or added by a clinic.

It may import `formats` and what lies below it.
"""
