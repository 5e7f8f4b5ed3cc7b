"""Lifetime and bound against seconds, for several runs in one picture."""

from typing import Any

import numpy as np
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.ticker import LogLocator, NullFormatter, StrMethodFormatter

from colgen.documents.convergence import SETTLED_SHARE, Convergence
from colgen.report.palette import GREY
from colgen.report.paper.style import finish, look, marked, paper_axes

LEAST_SPAN = 0.04  # of the lifetime: the axis shows at least this much, even where all runs end alike

_BOUND: dict[str, Any] = {"linestyle": (0, (1, 1.3)), "linewidth": 0.9, "markerfacecolor": "white"}


def convergence_figure(data: Convergence) -> Figure:
    """The axis is cut to where the runs end, since their first answers may be far off."""
    ax, count, handles = paper_axes(), len(data.courses), []
    for number, (name, course) in enumerate(data.courses.items()):
        last = 1 - SETTLED_SHARE * (count - number) / (count + 1)  # a late answer gets a marker too
        shares = [*(share * (1 - SETTLED_SHARE) for share in marked(number, count)), last]
        marks = [int(share * len(data.moments)) for share in shares]
        style = look(number, count, drawstyle="steps-post", markevery=marks)
        bound = np.where(course.bound < np.inf, course.bound, np.nan)
        ax.plot(data.moments, bound, label=f"bound of {name}", **style | _BOUND)
        handles += ax.plot(data.moments, course.lifetime, label=name, **style)
    ends = [end for course in data.courses.values() for end in (course.lifetime[-1], course.bound[-1]) if end < np.inf]
    span = max(max(ends) - min(ends), LEAST_SPAN * max(ends))
    firsts = [bounds[0] for course in data.courses.values() if len(bounds := course.bound[course.bound < np.inf])]
    top = min(max([*ends, *firsts]) + span / 10, max(ends) + span)
    ax.set(xscale="log", xlim=data.moments[[0, -1]], ylim=(max(min(ends) - span, 0), top), xlabel="Seconds")
    unit = f" ({data.time_unit})" * bool(data.time_unit)
    ax.set_ylabel(
        f"Lifetime{unit}"
        if data.problems == 1
        else f"Lifetime, % of the best found\n(mean of {data.problems:,} problems)"
    )
    is_short = data.moments[-1] < 100 * data.moments[0]
    ax.xaxis.set_major_locator(LogLocator(subs=(1, 2, 5) if is_short else (1,)))
    ax.xaxis.set(major_formatter=StrMethodFormatter("{x:g}"), minor_formatter=NullFormatter())
    ax.ticklabel_format(axis="y", useOffset=False)
    names = list(data.courses)
    if firsts:
        handles.append(Line2D([], [], **look(0, 1, color=GREY, **_BOUND)))
        names.append("upper bound")
    return finish(ax, handles, names)
