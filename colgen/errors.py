"""The errors that users are meant to see."""

from os import PathLike


class ColgenError(Exception):
    """A failure that one message explains. The command line prints it and exits with code 2."""


class InputError(ColgenError, ValueError):
    """Bad input or settings: the cause and, where known, the file and the place in it."""

    def __init__(self, cause: str, place: str | None = None, file: str | PathLike[str] | None = None) -> None:
        if not isinstance(file, str | PathLike):  # what was given in place of a path may not even have a truth value
            file = None
        super().__init__(cause, place, file)
        self.cause, self.place, self.file = cause, place, file

    def __str__(self) -> str:
        return ": ".join(str(part) for part in (self.file, self.place, self.cause) if part)

    def in_file(self, file: str | PathLike[str]) -> "InputError":
        """The same error, naming `file` unless it names one already."""
        return InputError(self.cause, self.place, self.file or file)


class SolverError(ColgenError):
    """A solver is missing, is not licensed for the model, or failed."""
