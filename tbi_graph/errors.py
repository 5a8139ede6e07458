"""Every error that tbi-graph raises on purpose."""


class TbiError(Exception):
    """The base of all tbi-graph errors. The message says what was found and what to do next."""


class InputError(TbiError, ValueError):
    """A file, an option or a query cannot be used as given."""


class TooLittleDataError(InputError):
    """An analysis needs more days than are loaded."""


class WorkspaceError(TbiError):
    """The workspace cannot be read or written."""


class DatabaseError(TbiError):
    """Neo4j cannot be provisioned, reached or used."""
