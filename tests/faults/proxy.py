"""A TCP proxy on loopback that a broker advertises, so that a test can cut the network."""

import asyncio
import contextlib
import socket
import threading

HOST = "127.0.0.1"


class Proxy:
    """Forwards `port` to `target`. While `losing` is set, bytes in those directions vanish."""

    def __init__(self, port, target):
        self.port, self.target = port, target
        self.losing = set()
        self._writers, self._links = set(), set()
        self._started = threading.Event()
        self._thread = threading.Thread(target=lambda: asyncio.run(self._serve()))

    def __enter__(self):
        self._thread.start()
        assert self._started.wait(30), f"could not listen on port {self.port}"
        return self

    def __exit__(self, *_):
        self._loop.call_soon_threadsafe(self._stopping.set)
        self._thread.join()

    def reset(self):
        """Drop every connection, as their streams now have holes, and forward again."""
        self._loop.call_soon_threadsafe(self._reset)

    def _reset(self):
        for writer in self._writers:
            writer.transport.abort()
        self.losing = set()

    async def _serve(self):
        """asyncio's own server leaks a socket that it accepts just as it closes."""
        self._loop, self._stopping = asyncio.get_running_loop(), asyncio.Event()
        with socket.create_server((HOST, self.port)) as listener:
            listener.setblocking(False)
            self._loop.add_reader(listener, self._accept, listener)
            self._started.set()
            await self._stopping.wait()
            self._loop.remove_reader(listener)
        while self._links:
            self._reset()
            await asyncio.wait(self._links, timeout=0.1)

    def _accept(self, listener):
        with contextlib.suppress(OSError):
            link = asyncio.create_task(self._connect(listener.accept()[0]))
            self._links.add(link)
            link.add_done_callback(self._links.discard)

    async def _connect(self, accepted):
        from_client, to_client = await asyncio.open_connection(sock=accepted)
        writers = {to_client}
        try:
            with contextlib.suppress(OSError):
                from_broker, to_broker = await asyncio.open_connection(HOST, self.target)
                writers.add(to_broker)
                self._writers |= writers
                await asyncio.gather(
                    self._forward(from_client, to_broker, "requests"),
                    self._forward(from_broker, to_client, "replies"),
                )
        finally:
            self._writers -= writers
            for writer in writers:
                writer.transport.abort()

    async def _forward(self, reader, writer, direction):
        with contextlib.closing(writer), contextlib.suppress(OSError):
            while data := await reader.read(2**16):
                if direction not in self.losing:
                    writer.write(data)
                    await writer.drain()
