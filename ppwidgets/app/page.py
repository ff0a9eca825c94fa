"""Run a notebook and write it as the HTML that Voila's front end brings to life.

One page is both the lesson and its deck: cells are grouped into slides here, and the browser chooses
how to show them. So changing view keeps the kernel and the sliders.
"""

import asyncio
import contextlib
import json
import logging
import queue
import re
from collections.abc import AsyncGenerator, Iterator
from functools import lru_cache
from itertools import groupby
from pathlib import Path
from typing import Any

import jinja2
import zmq.asyncio
from jupyter_client import AsyncKernelManager
from markupsafe import Markup
from nbclient.exceptions import CellExecutionError, DeadKernelError
from nbconvert.filters import strip_ansi
from nbconvert.filters.markdown_mistune import IPythonRenderer, MarkdownWithMath
from nbformat import NotebookNode
from voila.execute import VoilaExecutor

CELL_SECONDS = 300
ASKING_SECONDS = 0.5  # between two questions to a kernel that is starting

log = logging.getLogger("ppwidgets")


class KernelLostError(Exception):
    """A cell killed its kernel or would not end, so not even the widgets above it can work."""


def templates(**constants: Any) -> jinja2.Environment:
    """The page templates, compiled once rather than for each visitor."""
    environment = jinja2.Environment(
        loader=jinja2.FileSystemLoader(Path(__file__).with_name("templates")),
        autoescape=True,
        enable_async=True,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters.update({each.__name__: each for each in (markdown, rejoined, slide_type, strip_ansi)})
    environment.globals.update(constants)
    return environment


def markdown(cell: NotebookNode) -> Markup:
    return _rendered(cell.source, json.dumps(cell.get("attachments", {})))


@lru_cache(maxsize=2048)  # the text is the same for every visitor
def _rendered(source: str, attachments: str) -> Markup:
    renderer = IPythonRenderer(escape=False, attachments=json.loads(attachments))
    return Markup(MarkdownWithMath(renderer=renderer).render(source))


def rejoined(outputs: list[NotebookNode]) -> Iterator[NotebookNode]:
    """A kernel may send one printed line in pieces. nbclient would also join text across a figure."""
    for stream, group in groupby(outputs, lambda output: output.get("name")):
        if stream:
            yield NotebookNode(output_type="stream", name=stream, text="".join(each.text for each in group))
        else:
            yield from group


def slide_type(cell: NotebookNode) -> str:
    return cell.metadata.get("slideshow", {}).get("slide_type", "-")


def slide_starts(cells: list[NotebookNode]) -> set[int]:
    """Where the second and later slides begin: by the slide metadata or, without any, at headings."""
    starts = {i for i, cell in enumerate(cells) if slide_type(cell) in ("slide", "subslide")}
    if not starts:
        starts = {
            i
            for i, cell in enumerate(cells)
            if cell.cell_type == "markdown" and re.match(r"#+ ", cell.source)
        }
    # An import cell above the title is no slide of its own.
    shown = (
        i
        for i, cell in enumerate(cells)
        if i in starts or (cell.cell_type == "markdown" and slide_type(cell) not in ("skip", "notes"))
    )
    return starts - {next(shown, 0)}


class _Executor(VoilaExecutor):
    async def _async_poll_for_reply(self, *arguments: Any, **options: Any) -> Any:
        """Keeps a page with `interact` from hanging as it loads (nbclient#312).

        Sending for an Output widget can swallow the socket's signal that a reply has come.
        Asking for the socket's events renews it.
        """
        reply = asyncio.ensure_future(super()._async_poll_for_reply(*arguments, **options))
        try:
            while not (await asyncio.wait([reply], timeout=0.2))[0]:
                self.kc.shell_channel.socket.get(zmq.EVENTS)
            return reply.result()
        finally:
            reply.cancel()


async def _heard_from(client: Any) -> None:
    """Jupyter's `wait_for_ready` would go on to wait 0.2 s for silence, which nbclient does not need."""
    while await client.is_alive():
        client.kernel_info()
        with contextlib.suppress(queue.Empty):
            await client.iopub_channel.get_msg(timeout=ASKING_SECONDS)
            return
    raise RuntimeError("The kernel died as it started.")


async def executed_cells(
    notebook: NotebookNode, kernel: AsyncKernelManager, name: str
) -> AsyncGenerator[Any, None]:
    """Yield each cell once it has run, stopping after one that fails."""
    client = kernel.client(context=zmq.asyncio.Context.instance())
    executor = _Executor(notebook, km=kernel, timeout=CELL_SECONDS, record_timing=False, log=log)
    executor.kc = client
    try:
        client.start_channels(stdin=False, hb=False, control=False)
        async with asyncio.timeout(executor.startup_timeout):
            await _heard_from(client)
        for index, cell in enumerate(notebook.cells):
            cell.outputs = []
            try:
                await executor.async_execute_cell(cell, index, store_history=False)
            except CellExecutionError as error:
                # The kernel itself has printed the traceback.
                log.error("%s stopped at cell %d: %s", name, index + 1, error.ename)
                cell.failed = True
            except (TimeoutError, DeadKernelError) as error:
                if (task := asyncio.current_task()) and task.cancelling():
                    # The visitor left, which nbclient reports as a dead kernel.
                    raise asyncio.CancelledError from None
                slow = isinstance(error, TimeoutError)
                why = f"it ran for over {CELL_SECONDS} seconds" if slow else "its kernel died"
                raise KernelLostError(f"cell {index + 1} failed: {why}") from None
            yield cell
            if cell.get("failed"):
                return
    finally:
        client.shell_channel.stop()
        client.iopub_channel.stop()
