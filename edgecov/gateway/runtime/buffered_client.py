"""A paho client that reads its socket in blocks. paho itself makes three system calls for each packet."""

from edgecov.transport.addresses import AddressKeepingClient

_BLOCK = 16_384


class BufferedClient(AddressKeepingClient):
    """For one connection. Whoever waits on its socket must first read all that is `unread`."""

    _block, _taken = b"", 0
    drained = (
        False  # the last read found nothing. A short block does not say so: TLS gives one for each packet
    )

    @property
    def unread(self) -> int:
        return len(self._block) - self._taken

    def _sock_recv(self, bufsize: int) -> bytes:
        if self._taken == len(self._block):
            self.drained = True  # if this raises, as it does when nothing waits
            self._block, self._taken = super()._sock_recv(max(bufsize, _BLOCK)), 0
        self.drained = False
        part = self._block[self._taken : self._taken + bufsize]
        self._taken += len(part)
        return part
