"""A result for people and for other systems: a report as HTML or PDF, a handout, a summary, FHIR.

`content` (with `headline` and `detail`) and `handout` build a `document` from a result and its
`context`. `html_page`, `pdf` (with `pdf_drawing` and `pdf_fonts`) and `summary` render one, and
`fhir` exports the result. The wording is in `advice`, `finding`, `phrases`, `measures`, `erp` and
`trends`. The figures are in `drawings` and `eeg_plots`, which build on `svg`. `leaflet` is
what a patient reads before the visit.

For researchers, `files` writes the report of a screened file, `notebook` shows a result in one, and
`derivative` and `group` write a folder's results.
"""

from typing import TYPE_CHECKING

__all__ = ["render_report"]

if TYPE_CHECKING:
    from erpscreen.report.html_page import render_report
else:

    def __getattr__(name: str) -> object:
        """Import on first use: the terminal's text needs neither Jinja nor the store."""
        if name not in __all__:
            raise AttributeError(f"module 'erpscreen.report' has no attribute {name!r}")
        from erpscreen.report.html_page import render_report

        return render_report
