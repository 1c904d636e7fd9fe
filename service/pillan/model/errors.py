"""Errors that a user can mend. Each message is one sentence that names the cause."""


class PillanError(Exception):
    """The root: the command line prints it without a traceback and exits with status 2."""


class SettingsError(PillanError, ValueError):
    """A setting is unknown, missing or out of range."""


class InputError(PillanError, ValueError):
    """A file, option or query cannot be understood."""


class TooLargeError(InputError):
    """A request asks for more than one answer may hold."""


class NotFoundError(PillanError, LookupError):
    """An id names nothing that is stored."""


class ConflictError(PillanError):
    """An edit does not fit what is stored now."""


class UnavailableError(PillanError):
    """A database, server, port or disk cannot be used now."""


class NewerFormatError(UnavailableError):
    """A database or backup was written by a newer pillan, so waiting will not help."""
