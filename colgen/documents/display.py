"""The summaries of every kind of result, and their wording, under one name."""

from colgen.documents.comparison import comparison_html
from colgen.documents.moves import summarise_moves
from colgen.documents.plan import summarise_plan
from colgen.documents.result import summarise_result
from colgen.documents.wording import counted, printable

__all__ = ["comparison_html", "counted", "printable", "summarise_moves", "summarise_plan", "summarise_result"]
