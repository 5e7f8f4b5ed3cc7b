"""The HTML page: `writing` joins the text of `sections` and the numbers of `data` to the scripts in `assets`."""

from colgen.report.page.writing import write_report

__all__ = ["write_report"]
