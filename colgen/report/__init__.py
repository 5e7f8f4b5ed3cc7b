"""Pictures and pages. `colgen.report.plots` has the plots, and `colgen.write_report` writes the page."""
