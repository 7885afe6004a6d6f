"""A result as one self-contained HTML file, which prints on two pages of A4 or Letter.

It may import `decision` and what lies below it.
"""

from erpscreen.report.page import render_report

__all__ = ["render_report"]
