"""What can go wrong."""

import re


class QuotientError(Exception):
    """The base of all of Quotient's exceptions."""


class UsageError(QuotientError, ValueError):
    """An argument is out of range, or does not suit the others or the data."""


class _WrongType(UsageError, TypeError):
    """An argument is not of the type that the call takes."""


class InputError(QuotientError, ValueError):
    """Rows, a schema, a model, a share or a key cannot be used as they are."""


class ResourceError(QuotientError, OSError):
    """This machine cannot read or write a file, or lacks memory or threads."""


class PeerError(QuotientError, ConnectionError):
    """The peer cannot be reached, has stopped, or has broken the protocol."""


class DisagreementError(QuotientError):
    """The two sides differ in version, options or files, so trying again cannot help."""


class CancelledError(QuotientError):
    """The call's `stop` event was set."""


class QuotientWarning(UserWarning):
    """Something may be a mistake, but the call carries on."""


def _with_python_names(message: str) -> str:
    """The library names options as the command does, so `--weight-bits` becomes `weight_bits`."""

    def renamed(found: re.Match[str]) -> str:
        return found[0] if found[1] is None else f"`{found[1].replace('-', '_')}`"

    # What is quoted is a command or a value, and stays as it is.
    return re.sub(r'`[^`]*`|"[^"]*"|(?<![\w-])--([a-z][a-z-]*)', renamed, message)
