"""A TCP proxy on loopback that a broker advertises, so that a test can cut the network."""

import asyncio
import contextlib
import threading

HOST = "127.0.0.1"


class Proxy:
    """Forwards `port` to `target`. While `losing` is set, bytes in those directions vanish."""

    def __init__(self, port, target):
        self.port, self.target = port, target
        self.losing = set()
        self._writers = set()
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
        self._loop, self._stopping = asyncio.get_running_loop(), asyncio.Event()
        async with await asyncio.start_server(self._connect, HOST, self.port) as server:
            self._started.set()
            await self._stopping.wait()
            server.close()
            while links := asyncio.all_tasks() - {asyncio.current_task()}:
                self._reset()
                await asyncio.wait(links, timeout=0.1)

    async def _connect(self, from_client, to_client):
        try:
            from_broker, to_broker = await asyncio.open_connection(HOST, self.target)
        except OSError:
            to_client.transport.abort()
            return
        self._writers |= {to_client, to_broker}
        await asyncio.gather(
            self._forward(from_client, to_broker, "requests"),
            self._forward(from_broker, to_client, "replies"),
        )
        self._writers -= {to_client, to_broker}

    async def _forward(self, reader, writer, direction):
        with contextlib.closing(writer), contextlib.suppress(OSError):
            while data := await reader.read(2**16):
                if direction not in self.losing:
                    writer.write(data)
                    await writer.drain()
