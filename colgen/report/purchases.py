"""Price against lifetime."""

from matplotlib.axes import Axes
from matplotlib.figure import Figure

from colgen.documents.display.wording import spoken_unit
from colgen.documents.purchase import Purchase, summarise_purchase
from colgen.report.content.prices import price_steps
from colgen.report.palette import BLUE, GREY, ORANGE
from colgen.report.pictures import legend_below, plain_text, set_title, style_axes


def purchase_figure(purchase: Purchase) -> Figure:
    figure = Figure(figsize=(7.5, 4.8), layout="constrained")
    draw_purchase(purchase, figure.subplots())
    return figure


def draw_purchase(purchase: Purchase, ax: Axes) -> None:
    unit, size = spoken_unit(purchase.goal, purchase.time_unit) if purchase.time_unit else ("", 1.0)
    found, bounds = price_steps(purchase, size)
    style_axes(ax)
    handles = []
    if found:
        handles += ax.plot(*zip(*found, strict=True), "o-", drawstyle="steps-pre", color=BLUE, label="cheapest found")
    if bounds:
        times, prices = zip(*bounds, strict=True)
        handles += ax.plot(
            times, prices, "o:", drawstyle="steps-post", color=GREY, mfc="none", ms=10, label="lower bound"
        )
    handles.append(ax.axvline(purchase.goal / size, color=ORANGE, linestyle="--", label="goal"))
    loss = f" after the loss of any one {purchase.survive}" if purchase.survive else ""
    ax.set_xlabel(f"Lifetime{loss}" + f" ({unit}s)" * bool(unit))
    ax.set_ylabel("Price" + f" ({plain_text(purchase.currency, 12)})" * bool(purchase.currency))
    ax.update_datalim([(purchase.goal / size, 0)])
    summary = summarise_purchase(purchase)
    set_title(ax, plain_text(summary.headline, 90) + ("" if purchase.status == "infeasible" else f"\n{summary.proof}"))
    legend_below(ax, handles)
