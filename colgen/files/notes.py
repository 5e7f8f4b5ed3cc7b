"""What a reader tells its caller: what it read, the defaults that it used, and warnings."""

from collections.abc import Callable, Sequence

Notify = Callable[[str], None]

WARNING = "Warning: "


class Default(str):
    """A note that a flag was not given. `brief` says the same in a few words."""

    brief: str

    @staticmethod
    def of(flag: str, consequence: str, brief: str) -> "Default":
        note = Default(f"No {flag}: {consequence}.")
        note.brief = brief
        return note


class _OnFile(str):
    """A note that starts with the name of a further file."""

    heading: str


def about(name: object, notify: Notify) -> Notify:
    """For the notes on a further file, which start with its name."""

    def named(text: str) -> None:
        mark = WARNING if text.startswith(WARNING) else ""
        note = _OnFile(f"{mark}{name}: {text.removeprefix(WARNING)}")
        note.heading = f"{name}: "
        notify(text if isinstance(text, Default) else note)

    return named


def condensed(notes: Sequence[str]) -> list[str]:
    """A line for what was read, one for the defaults, and then each warning, where it is seen last."""
    notes = list(dict.fromkeys(notes))
    warnings = [note for note in notes if note.startswith(WARNING)]
    defaults = "; ".join(note.brief for note in notes if isinstance(note, Default))
    routine, heading = [], ""
    for note in (note for note in notes if not isinstance(note, Default) and not note.startswith(WARNING)):
        routine.append(note.removeprefix(heading))  # a file is named once for all its notes in a row
        heading = note.heading if isinstance(note, _OnFile) else ""
    return [line for line in (" ".join(routine), defaults and f"Defaults: {defaults}.", *warnings) if line]
