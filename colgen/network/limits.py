"""How large an input may be. Each limit is checked before the memory for it is taken."""

from colgen.errors import InputError

MAX_SENSORS = 1_000_000
MAX_TARGETS = 4_000_000  # listed targets and area points together
MAX_OPTIONS = 20_000_000  # roles over all sensors, with each bearing and each continuous range counted
MAX_LINKS = 200_000_000
MAX_ATTEMPTS = 1e9  # for each bit under retries; a link that needs more counts as none
MAX_PAIRS = 200_000_000  # a sensor, or one of its roles, and a target that it senses
MAX_CORNERS = 1_000_000  # over all obstacles, or of the area
MAX_RULE_ENTRIES = 10_000_000  # sensors over all rules; a rule without `sensors` has all of them
MAX_CONFLICTS = 10_000_000  # pairs of sensors within `conflict_range`, counted both ways
MAX_BARRIER_POINTS = 1_000_000  # grid cells over all barriers
MAX_LINE_CORNERS = 1_000  # of a barrier's `from` or `to`
MAX_ITEMS = 1_000_000  # cells and panels of a price list, counted once for each sensor that they fit
MAX_SEASONS = 1_000_000  # before they repeat
MAX_FILE_BYTES = 512 * 2**20  # also of a workbook once unpacked
MAX_ROWS = 10_000_000  # of a text table
MAX_CELLS = 100_000_000  # of a sheet, or of the properties in GeoJSON
MAX_DEPTH = 64  # nesting in JSON and XML


def check_limit(count: float, limit: int, what: str, place: str | None = None) -> None:
    if count > limit:
        raise InputError(f"too many {what}: the limit is {limit:,}", place)
