"""The other party."""

from dataclasses import dataclass, field
from typing import Any

from ._calls import StrPath
from .errors import UsageError


@dataclass(frozen=True, kw_only=True)
class Peer:
    """The other party, and how to meet it. Nothing connects until a call needs it.

    Parameters
    ----------
    listen, connect : str
        Give one: where to wait, such as "0.0.0.0:7700", or where to find the peer. On plain rows the
        side that listens is party 1.
    key : path
        This party's key, from `keygen`.
    peer : path
        The peer's public file.
    timeout, wait : float, optional
        The seconds that the peer may be silent, and that it may take to start.
    connections : int, optional
        The TLS connections that the connecting side opens.
    emulate : bool
        Whether to add the delay and bandwidth of the chosen `link` to what this side sends.
    proxy : str, optional
        With `connect`: the URL of an http:// or socks5:// proxy, with any USER:PASSWORD@ before its host.
    """

    key: StrPath
    peer: StrPath
    listen: str | None = None
    connect: str | None = None
    timeout: float | None = None
    wait: float | None = None
    connections: int | None = None
    emulate: bool = False
    proxy: str | None = field(default=None, repr=False)

    def __post_init__(self) -> None:
        if (self.listen is None) == (self.connect is None):
            raise UsageError("a Peer needs either `listen` or `connect`")


def options_of(peer: Peer) -> dict[str, Any]:
    if not isinstance(peer, Peer):
        raise UsageError(f"`peer` must be a quotient.Peer, not {peer!r}")
    return vars(peer)
