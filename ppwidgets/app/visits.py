"""Kernels and who has them: preheating, the cap on visitors, and freeing what nobody uses.

Voila's own pool starts a kernel for every notebook at once, goes on serving a notebook's old text after
an edit, and cannot tell a visitor from a spare when it culls.
"""

import asyncio
import contextlib
import os
import time
import uuid
from collections.abc import AsyncGenerator, AsyncIterator
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import jinja2
import voila
from nbformat import NotebookNode
from tornado.websocket import WebSocketHandler

from . import catalogue, page

GRACE_SECONDS = 120.0  # for a page to connect, or to come back after a dropped connection
QUIET_SECONDS = 3.0  # preheating waits this long after a visitor's page, which needs the processor
TURN_SECONDS = 20.0  # a notebook that runs longer no longer keeps others waiting
HEARTBEAT_SECONDS = 10.0  # a proxy gives up on a silent response
SWEEP_SECONDS = 0.5

# The matrices are tiny: more threads only cost memory and take cores from other visitors.
ONE_THREAD = dict.fromkeys(
    ["OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "VECLIB_MAXIMUM_THREADS"], "1"
)


class FullError(Exception):
    """Every place is taken."""


@dataclass(frozen=True)
class Limits:
    visitors: int  # pages open at once
    spares: int  # notebooks kept running ahead of their next visitor


@dataclass(eq=False)
class Visit:
    """One run of a notebook: its kernel and as much of its page as is written."""

    path: str
    version: int
    kernel_id: str = field(default_factory=lambda: str(uuid.uuid4()))
    html: list[str] = field(default_factory=list)
    grown: asyncio.Event = field(default_factory=asyncio.Event)
    last_seen: float = field(default_factory=time.monotonic)
    socket: WebSocketHandler | None = None
    launch: asyncio.Future[str] | None = None
    task: asyncio.Task[None] = field(init=False)

    async def stream(self) -> AsyncIterator[str]:
        """The page from its start, waiting for the parts that are still to come."""
        while self.html or not self.task.done():
            self.grown.clear()
            if self.html:
                text, self.html = "".join(self.html), []
                yield text
                continue
            try:
                await asyncio.wait_for(self.grown.wait(), HEARTBEAT_SECONDS)
            except TimeoutError:
                yield "\n"


class Visits:
    """All the kernels of one server."""

    def __init__(self, root: Path, kernels: Any, template: jinja2.Template, limits: Limits) -> None:
        self.root, self.kernels, self.template, self.limits = root, kernels, template, limits
        self.active: dict[str, Visit] = {}  # by kernel id
        self.spares: dict[str, Visit] = {}  # by path
        self.wanted = catalogue.find_notebooks(root)[: limits.spares]  # most recently visited first
        self.quiet_from = 0.0
        self.cores = asyncio.Semaphore(max(2, os.cpu_count() or 1))
        self.endings: set[asyncio.Task[None]] = set()

    def admit(self, path: str) -> Visit:
        """Give a visitor the notebook's spare run, or a new one."""
        if len(self.active) >= self.limits.visitors:
            raise FullError
        self.wanted = list(dict.fromkeys([path, *self.wanted]))[: self.limits.spares]
        self._drop_stale_spares()
        visit = self.spares.pop(path, None) or self._start(path)
        visit.last_seen = time.monotonic()
        self.quiet_from = visit.last_seen + QUIET_SECONDS
        self.active[visit.kernel_id] = visit
        return visit

    def release(self, kernel_id: str) -> None:
        """Free a visitor's place and kernel. Releasing twice is harmless."""
        if visit := self.active.pop(kernel_id, None):
            self._end(visit)

    async def tend(self) -> None:
        """Free abandoned kernels and preheat new ones, until cancelled."""
        while True:
            await self._sweep()
            self._drop_stale_spares()
            self._preheat()
            await asyncio.sleep(SWEEP_SECONDS)

    async def close(self) -> None:
        for visit in [*self.active.values(), *self.spares.values()]:
            self._end(visit)
        self.active, self.spares = {}, {}
        await asyncio.gather(*self.endings, return_exceptions=True)

    async def _sweep(self) -> None:
        now = time.monotonic()
        for visit in list(self.active.values()):
            if visit.socket or not visit.task.done():
                visit.last_seen = now
            if now - visit.last_seen > GRACE_SECONDS or await self._died(visit):
                self.release(visit.kernel_id)
        for visit in list(self.spares.values()):
            if await self._died(visit) and self.spares.get(visit.path) is visit:
                # Only a visitor brings it back: a notebook that kills its kernel would be run for ever.
                self.wanted = [path for path in self.wanted if path != visit.path]

    async def _died(self, visit: Visit) -> bool:
        if not visit.task.done():
            return False
        known = visit.kernel_id in self.kernels
        return not (known and await self.kernels.get_kernel(visit.kernel_id).is_alive())

    def _drop_stale_spares(self) -> None:
        for path, visit in list(self.spares.items()):
            if path not in self.wanted or visit.version != catalogue.version(self.root / path):
                self._end(self.spares.pop(path))

    def _preheat(self) -> None:
        """Start one spare, and only while nothing else is starting."""
        if not all(visit.task.done() for visit in self.active.values()):
            self.quiet_from = time.monotonic() + QUIET_SECONDS
        if time.monotonic() < self.quiet_from or not all(visit.task.done() for visit in self.spares.values()):
            return
        for path in self.wanted:
            if path not in self.spares and catalogue.describe(self.root, path).readable:
                self.spares[path] = self._start(path)
                return

    def _start(self, path: str) -> Visit:
        visit = Visit(path, catalogue.version(self.root / path))
        visit.task = asyncio.create_task(self._run(visit))
        visit.task.add_done_callback(lambda _: visit.grown.set())
        return visit

    async def _run(self, visit: Visit) -> None:
        notebook = catalogue.read_notebook(self.root / visit.path)
        if notebook is None:
            return
        cells = self._cells(visit, notebook)
        parts = self.template.generate_async(
            lesson=catalogue.describe(self.root, visit.path),
            kernel_id=visit.kernel_id,
            cells=cells,
            cell_count=len(notebook.cells),
            slide_starts=page.slide_starts(notebook.cells),
        )
        try:
            async for part in parts:
                visit.html.append(part)
                visit.grown.set()
        except Exception:
            page.log.exception("%s could not be shown.", visit.path)
        finally:
            await cells.aclose()
        if self.spares.get(visit.path) is visit:
            page.log.info("Preheated %s", visit.path)

    @contextlib.asynccontextmanager
    async def _turn(self) -> AsyncIterator[None]:
        """Wait for a core: when a class arrives at once, the first pages open soon instead of all late."""
        await self.cores.acquire()
        turn = asyncio.ensure_future(asyncio.sleep(TURN_SECONDS))
        turn.add_done_callback(lambda _: self.cores.release())
        try:
            yield
        finally:
            turn.cancel()

    async def _cells(self, visit: Visit, notebook: NotebookNode) -> AsyncGenerator[NotebookNode, None]:
        async with self._turn():
            visit.launch = asyncio.ensure_future(
                self.kernels.start_kernel(
                    kernel_id=visit.kernel_id,
                    path=os.path.dirname(visit.path),
                    env=_environment(visit.kernel_id),
                    # Kernels would queue for the lock on one history file.
                    extra_arguments=["--HistoryManager.enabled=False"],
                )
            )
            # Cancelled halfway, a launch would leave a process that nobody knows.
            kernel = self.kernels.get_kernel(await asyncio.shield(visit.launch))
            async for cell in page.executed_cells(notebook, kernel, visit.path):
                yield cell

    def _end(self, visit: Visit) -> None:
        if visit.socket:
            visit.socket.close()
        visit.task.cancel()
        ending = asyncio.create_task(self._stop_kernel(visit))
        self.endings.add(ending)
        ending.add_done_callback(self.endings.discard)

    async def _stop_kernel(self, visit: Visit) -> None:
        if visit.launch:
            await asyncio.wait([visit.launch])
        if visit.kernel_id in self.kernels:
            await self.kernels.shutdown_kernel(visit.kernel_id, now=True)


def _environment(kernel_id: str) -> dict[str, str]:
    """A kernel's environment, with the variables by which code knows that it runs under Voila."""
    return {
        **os.environ,
        **ONE_THREAD,
        "SERVER_SOFTWARE": f"voila/{voila.__version__}",
        "VOILA_KERNEL_ID": kernel_id,
        "VOILA_PREHEAT": "False",  # if "True", voila.utils would wait for a request that we never send
    }
