"""Pictures of results (`colgen.report.plots`) and the page that `colgen.write_report` writes."""
