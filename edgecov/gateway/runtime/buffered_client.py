"""A paho client that reads its socket in blocks. paho itself makes three system calls for each packet."""

from paho.mqtt.client import Client

_BLOCK = 16_384


class BufferedClient(Client):
    """For one connection. Whoever waits on its socket must first read all that is `unread`."""

    _block, _taken = b"", 0

    @property
    def unread(self) -> int:
        return len(self._block) - self._taken

    @property
    def is_behind(self) -> bool:
        """The last block was a full one, so more is likely to be waiting."""
        return len(self._block) >= _BLOCK

    def _sock_recv(self, bufsize: int) -> bytes:
        if self._taken == len(self._block):
            self._block, self._taken = super()._sock_recv(max(bufsize, _BLOCK)), 0
        part = self._block[self._taken : self._taken + bufsize]
        self._taken += len(part)
        return part
