"""Something that serves on an asyncio loop, in a thread of its own."""

import asyncio
import threading
from abc import ABC, abstractmethod
from concurrent.futures import Future
from contextlib import AbstractAsyncContextManager
from typing import Self


class LoopThread(ABC):
    """Serves from `start()` to `stop()`, or as a context manager."""

    _thread: threading.Thread | None = None
    _stop_seconds: float | None = 10.0  # that `stop` waits at most

    @abstractmethod
    def _serving(self) -> AbstractAsyncContextManager[None]:
        """Entered on the loop. If that fails, `start` raises the error."""

    def __enter__(self) -> Self:
        return self.start()

    def __exit__(self, *_: object) -> None:
        self.stop()

    def start(self) -> Self:
        """Returns once it serves."""
        started, self._stop = Future[None](), Future[None]()
        thread = threading.Thread(target=asyncio.run, args=[self._run(started)], daemon=True)
        thread.start()
        started.result()
        self._thread = thread
        return self

    def stop(self) -> None:
        thread, self._thread = self._thread, None
        if thread and self._stop.set_running_or_notify_cancel():
            self._stop.set_result(None)
            thread.join(self._stop_seconds)

    async def _run(self, started: Future[None]) -> None:
        self._loop = asyncio.get_running_loop()
        try:
            async with self._serving():
                started.set_result(None)
                await asyncio.wrap_future(self._stop)
        except Exception as error:
            if started.done():
                raise
            started.set_exception(error)
