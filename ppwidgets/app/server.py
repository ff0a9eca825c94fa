"""Voila, set up for a class: its kernels and front end behind our pages, and no route that we do not need."""

import asyncio
import contextlib
import ipaddress
import logging
import os
import re
import signal
import socket
import tempfile
from collections.abc import Callable
from pathlib import Path
from typing import Any

from jupyter_server.base.handlers import FileFindHandler
from jupyter_server.services.kernels.handlers import KernelHandler
from jupyterlab_server.config import get_federated_extensions
from tornado.httpserver import HTTPServer
from tornado.web import Application, RedirectHandler
from traitlets.config import Config
from voila.app import Voila
from voila.utils import get_page_config, get_voila_labextensions_path

from . import catalogue, channel, handlers, page
from .visits import Limits, Visits

STATIC = Path(__file__).with_name("static")
UNIX = os.name == "posix"
KERNEL_ID = r"(?P<kernel_id>[0-9a-f-]{36})"


class FrontEnd(FileFindHandler):
    """Voila's scripts and fonts. A lesson loads about a hundred, and each address names its version."""

    def set_headers(self) -> None:
        super().set_headers()
        self.set_header("Cache-Control", "max-age=31536000, immutable")


def is_loopback(sockets: list[socket.socket]) -> bool:
    return all(ipaddress.ip_address(sock.getsockname()[0]).is_loopback for sock in sockets)


async def serve(
    root: Path, sockets: list[socket.socket], base_url: str, limits: Limits, started: Callable[[], None]
) -> None:
    """Serve the notebooks under `root` until interrupted, then stop every kernel."""
    # A Unix socket's path must be short, which the usual temporary folder on macOS is not.
    with tempfile.TemporaryDirectory(prefix="ppwidgets-", dir="/tmp" if UNIX else None) as connection_files:
        app = _application(_voila(root, base_url, connection_files), limits, is_loopback(sockets))
        server = HTTPServer(app, max_body_size=2**16)
        server.add_sockets(sockets)
        tending = asyncio.create_task(app.settings["visits"].tend())
        _stop_on_signals(tending)
        started()
        try:
            with contextlib.suppress(asyncio.CancelledError):
                await tending
        finally:
            server.stop()
            await app.settings["visits"].close()


def _stop_on_signals(task: asyncio.Task[None]) -> None:
    loop = asyncio.get_running_loop()
    for name in ("SIGINT", "SIGTERM", "SIGHUP"):
        if hasattr(signal, name) and signal.getsignal(getattr(signal, name)) != signal.SIG_IGN:
            signal.signal(getattr(signal, name), lambda *_: loop.call_soon_threadsafe(task.cancel))


def _voila(root: Path, base_url: str, connection_files: str) -> Voila:
    config = Config()
    # Other users of the machine can listen to a kernel's ports, but not to sockets in a private folder.
    config.KernelManager.transport = "ipc" if UNIX else "tcp"
    # A restarted kernel would be empty behind a page that looks alive.
    config.KernelManager.autorestart = False
    config.MappingKernelManager.allow_tracebacks = False
    # In a burst the limiter drops messages, which would leave a picture behind its sliders.
    config.ZMQChannelsWebsocketConnection.limit_rate = False
    extensions = get_federated_extensions(get_voila_labextensions_path())
    config.VoilaConfiguration.extension_denylist = [
        name for name in extensions if _only_for_lab(extensions[name])
    ]
    voila = Voila(config=config, root_dir=str(root), base_url=base_url, log_level=logging.ERROR)
    voila.config_file_paths = []  # a voila.py in the working folder would be executed
    voila.initialize([])
    voila.connection_dir = connection_files
    return voila


def _only_for_lab(package: dict[str, Any]) -> bool:
    """Whether an installed extension draws no widget or output. Voila would load it all the same."""
    needs = {*package["dependencies"], *package["jupyterlab"].get("sharedPackages", {})}
    draws = "@jupyter-widgets/base" in needs or "mimeExtension" in package["jupyterlab"]
    return "@jupyterlab/application" in needs and not draws


def _application(voila: Voila, limits: Limits, loopback: bool) -> Application:
    root = Path(voila.root_dir)
    settings = voila.init_settings()
    # Notebooks run in this Python, whichever kernel they were saved with: it is the one with ppwidgets.
    voila.kernel_spec_manager.kernel_dirs = []
    front_end = get_page_config(voila.base_url, settings, voila.log, voila.voila_configuration)
    front_end["fullStaticUrl"] += f"/{voila.version}"
    pages = page.templates(
        base_url=voila.base_url,
        front_end=front_end,
        course=root == catalogue.bundled_lessons(),
        folder_name=root.name,
    )
    settings.update(
        pages=pages,
        visits=Visits(root, voila.kernel_manager, pages.get_template("lesson.html"), limits),
        kernel_websocket_connection_class=channel.PromptConnection,
        websocket_max_message_size=channel.MESSAGE_BYTES,
        # On loopback a foreign host name means DNS rebinding, unless a prefix shows there is a proxy.
        allow_remote_access=not loopback or voila.base_url != "/",
        compress_response=not loopback,
        default_handler_class=handlers.Page,
        log_function=lambda _handler: None,
    )
    return Application(_routes(voila), **settings)


def _routes(voila: Voila) -> list[Any]:
    base = re.escape(voila.base_url)
    return [
        (base, handlers.Landing),
        (base.removesuffix("/") + "(?:/voila(?:/tree)?/?)?", RedirectHandler, {"url": voila.base_url}),
        (base + "voila/render/(.*)", handlers.Render),
        (base + "voila/cover/(.*)", handlers.Cover),
        (base + f"voila/api/shutdown/{KERNEL_ID}", handlers.Leave),
        (base + f"api/kernels/{KERNEL_ID}", KernelHandler),
        (base + f"api/kernels/{KERNEL_ID}/channels", channel.Channel),
        (base + f"voila/static/{voila.version}/(.*)", FrontEnd, {"path": voila.static_paths}),
        (base + "voila/labextensions/(.*)", FrontEnd, {"path": voila.labextensions_path}),
        (base + "voila/pp/(.*)", FileFindHandler, {"path": str(STATIC)}),
    ]
