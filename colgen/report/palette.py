"""The colours of every picture and page: Okabe and Ito's set for colour-blind readers, and greys."""

SKY, BLUE, GREEN, ORANGE, PURPLE, VERMILION = "#56b4e9", "#0072b2", "#009e73", "#e69f00", "#cc79a7", "#d55e00"
INK, GREY, PALE, FAINT = "#1f2933", "#66727f", "#c3cad2", "#eceff2"

CURVES = (BLUE, ORANGE, GREEN, VERMILION, PURPLE, SKY, INK)
SENSING = (ORANGE, SKY, BLUE, GREEN, PURPLE)
RELAY = GREY
SUN = "#f0e442"
ALARM = VERMILION  # never a role's colour, and always with a shape of its own


def sensing_colours(count: int) -> tuple[str, ...]:
    """A colour for each of up to five ways to sense, shortest range first."""
    return {1: (BLUE,), 2: (ORANGE, BLUE)}.get(count, SENSING[:count])
