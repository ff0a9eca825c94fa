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

import zmq.asyncio
from jupyter_server.auth import IdentityProvider, User
from jupyter_server.serverapp import ServerApp
from jupyter_server.services.kernels.handlers import KernelHandler
from jupyterlab_server.config import get_federated_extensions
from tornado.httpserver import HTTPServer
from tornado.web import Application, RedirectHandler
from traitlets.config import Config
from voila.app import Voila
from voila.utils import get_page_config, get_voila_labextensions_path

from . import catalogue, channel, handlers, launch, page
from .assets import Asset, BoardScript
from .visits import Visits

STATIC = Path(__file__).with_name("static")
UNIX = os.name == "posix"
KERNEL_ID = r"(?P<kernel_id>[0-9a-f-]{36})"
FILES_OF_SERVER = 64
FILES_PER_VISITOR = 30  # a kernel's channels, and a browser's six connections
KNOCKING_MILLISECONDS = 10  # between tries of a new kernel's socket; ZeroMQ's 100 are longer than a fork
IDLE_SECONDS = 60  # after which a browser's spare connections are closed


class Anyone(IdentityProvider):
    """There is no login. Jupyter would invent a user, and sign a cookie, for each file that it sends."""

    def get_user(self, handler: Any) -> User:
        return User("visitor")


def is_loopback(sockets: list[socket.socket]) -> bool:
    return all(ipaddress.ip_address(sock.getsockname()[0]).is_loopback for sock in sockets)


async def serve(
    root: Path,
    sockets: list[socket.socket],
    base_url: str,
    places: int,
    warm: bool,
    started: Callable[[], None],
) -> None:
    """Serve the notebooks under `root` until interrupted, then stop every kernel."""
    places = _make_room(places)
    ServerApp().init_mime_overrides()  # Windows may call a script plain text, which no browser will run
    async with contextlib.AsyncExitStack() as stack:
        # A Unix socket's path must be short, which the usual temporary folder on macOS is not.
        private = stack.enter_context(
            tempfile.TemporaryDirectory(prefix="ppwidgets-", dir="/tmp" if UNIX else None)
        )
        warm_parent = launch.WarmParent(private) if warm else None
        if warm_parent:
            stack.callback(warm_parent.stop)
        voila = _voila(root, base_url, private)
        app = _application(voila, is_loopback(sockets))
        # ZeroMQ has a limit of its own, of 1023 sockets.
        voila.kernel_manager.context.set(zmq.MAX_SOCKETS, _files_for(places))
        zmq.asyncio.Context.instance().setsockopt(zmq.RECONNECT_IVL, KNOCKING_MILLISECONDS)
        visits = app.settings["visits"] = Visits(root, voila.kernel_manager, places, warm_parent)
        stack.push_async_callback(visits.close)
        server = HTTPServer(app, max_body_size=2**16, idle_connection_timeout=IDLE_SECONDS)
        server.add_sockets(sockets)
        stack.callback(server.stop)
        tending = asyncio.create_task(visits.tend())
        _stop_on_signals(tending)
        started()
        with contextlib.suppress(asyncio.CancelledError):
            await tending


def _files_for(places: int) -> int:
    return FILES_OF_SERVER + FILES_PER_VISITOR * places


def _make_room(places: int) -> int:
    """Raise the limit on open files, which is 256 on macOS, and return how many places it allows."""
    if not UNIX:
        return places
    import resource

    soft, hard = resource.getrlimit(resource.RLIMIT_NOFILE)
    # Jupyter's own start-up asks for a fixed number, and gives up if the system allows fewer.
    wanted = max(_files_for(places), 4096)
    while soft != resource.RLIM_INFINITY and soft < wanted:
        try:
            resource.setrlimit(resource.RLIMIT_NOFILE, (wanted, hard))
            break
        except (ValueError, OSError, OverflowError):
            wanted = max(soft, wanted * 9 // 10)  # macOS has a ceiling that it does not report as `hard`
    if wanted >= _files_for(places):
        return places
    allowed = max(1, (wanted - FILES_OF_SERVER) // FILES_PER_VISITOR)
    page.log.warning("The limit on open files (ulimit -Hn) leaves room for only %d visitors.", allowed)
    return allowed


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
    config.VoilaConfiguration.multi_kernel_manager_class = launch.KernelManagers
    config.MultiKernelManager.kernel_manager_class = "ppwidgets.app.launch.KernelManager"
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


def _application(voila: Voila, loopback: bool) -> Application:
    root = Path(voila.root_dir)
    settings = voila.init_settings()
    voila.kernel_spec_manager.kernel_dirs = []  # a kernel installed by the user must not shape ours
    front_end = get_page_config(voila.base_url, settings, voila.log, voila.voila_configuration)
    front_end["fullStaticUrl"] += f"/{voila.version}"
    pages = page.templates(
        base_url=voila.base_url,
        front_end=front_end,
        course=root == catalogue.bundled_lessons(),
        folder_name=root.name,
    )
    alone = loopback and voila.base_url == "/"  # a prefix shows that there is a proxy
    settings.update(
        pages=pages,
        identity_provider=Anyone(parent=voila),
        kernel_websocket_connection_class=channel.PromptConnection,
        websocket_max_message_size=channel.MESSAGE_BYTES,
        allow_remote_access=not alone,  # otherwise a foreign host name means DNS rebinding
        compress_response=not alone,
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
        (base + f"voila/static/{voila.version}/(.*)", Asset, {"path": voila.static_paths, "versioned": True}),
        (base + "voila/labextensions/(.*)", Asset, {"path": voila.labextensions_path, "versioned": True}),
        (base + r"voila/pp/board\.js", BoardScript),
        (base + "voila/pp/(.*)", Asset, {"path": str(STATIC)}),
    ]
