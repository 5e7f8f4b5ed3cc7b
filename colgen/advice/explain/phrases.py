"""Lists in sentences."""

from collections.abc import Sequence

from colgen.documents.display.wording import printable

MOST_NAMED = 6


def named(ids: Sequence[str]) -> str:
    """Such as "a, b and c". Control characters never reach a terminal."""
    names = [printable(name) for name in ids[:MOST_NAMED]]
    if len(ids) > MOST_NAMED:
        names.append(f"{len(ids) - MOST_NAMED:,} more")
    return " and ".join(filter(None, [", ".join(names[:-1]), *names[-1:]]))


def called(noun: str, ids: Sequence[str]) -> str:
    """Such as "targets a and b"."""
    return f"{noun}{'s' * (len(ids) != 1)} {named(ids)}"
