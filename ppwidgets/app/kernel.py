"""The program in a visitor's kernel: ipykernel, with errors sent to the teacher's terminal and not the page.

Tracebacks and warnings show source code and paths. They can reach a page in several ways, some of them
inside a widget's state, so they are held back here, where they all start.
A cold kernel runs this file as a script, which therefore imports nothing from the package.
"""

import contextlib
import functools
import logging
import os
import re
import sys
from importlib.machinery import SourceFileLoader
from types import ModuleType
from typing import Any

import comm
from ipykernel.comm.comm import BaseComm
from ipykernel.iostream import OutStream
from ipykernel.ipkernel import IPythonKernel
from ipykernel.kernelapp import IPKernelApp
from ipykernel.zmqshell import ZMQInteractiveShell
from traitlets import Type
from traitlets.config import Config

APOLOGY = "This could not be done. The terminal that runs ppwidgets serve shows why."
# An error may quote what a visitor typed, which the terminal must show and not obey.
CONTROL_CHARACTER = re.compile(r"[\x00-\x08\x0b-\x1f\x7f-\x9f]")

sys.modules["debugpy"] = None  # type: ignore[assignment]  # slow to import, and nobody may debug


@functools.lru_cache(maxsize=64)  # a drag would repeat one error many times a second
def tell_teacher(text: str) -> None:
    shown = CONTROL_CHARACTER.sub(lambda found: ascii(found[0])[1:-1], text.strip())
    # In one piece with its line end, since other kernels write to the same terminal.
    report = f"{os.environ['PPWIDGETS_NOTEBOOK']}: {shown}\n"
    with contextlib.suppress(OSError):  # the terminal may have been closed
        print(report, end="", file=sys.__stderr__, flush=True)


class Stream(OutStream):
    is_written = False

    def write(self, text: str) -> Any:
        if self.name != "stderr":
            super().write(text)
            self.is_written = True
        elif text.strip():
            tell_teacher(text)
        return len(text)

    def flush(self) -> None:
        """ipykernel flushes after every message, and each flush waits for another thread."""
        if self.is_written:
            self.is_written = False
            super().flush()


class Shell(ZMQInteractiveShell):
    def _showtraceback(self, kind: type, error: BaseException, lines: list[str]) -> None:
        if (
            kind is not KeyboardInterrupt
        ):  # That is the server, stopping the kernel of a visitor who has left.
            tell_teacher("\n".join(line.rstrip() for line in lines))
        super()._showtraceback(Exception, Exception(APOLOGY), [APOLOGY])


class Comm(BaseComm):
    """Silent until the page connects, which then asks for the state of all its hundreds of widgets at once.

    Only an Output widget is heard before: the server fills it while the cells run.
    """

    page_is_connected = False
    is_output = False

    def publish_msg(self, msg_type: str, data: Any = None, *arguments: Any, **options: Any) -> None:
        self.kernel = Kernel.instance()  # ipywidgets takes a comm without one for closed
        if msg_type == "comm_open" and self.target_name == "jupyter.widget":
            self.is_output = data["state"]["_model_name"] == "OutputModel"
        if self.is_output or Comm.page_is_connected:
            super().publish_msg(msg_type, data, *arguments, **options)


def _module_beside(name: str) -> ModuleType:
    """Without importing the whole package, which takes a cold kernel a second."""
    module = ModuleType(name)
    SourceFileLoader(name, os.path.join(os.path.dirname(__file__), f"{name}.py")).exec_module(module)
    return module


class Kernel(IPythonKernel):
    shell_class = Type(Shell)

    def __init__(self, **options: Any) -> None:
        super().__init__(**options)
        comm.create_comm = Comm
        self.shell_handlers["comm_open"] = self._greet_page

    def _publish_status(self, status: str, *arguments: Any, **options: Any) -> None:
        """Nothing here waits for "busy", which would be one of a redraw's three messages."""
        if status != "busy":
            super()._publish_status(status, *arguments, **options)

    def _greet_page(self, *message: Any) -> None:
        if "ipywidgets" in sys.modules and not Comm.page_is_connected:
            _module_beside("keeper").Keeper()
        Comm.page_is_connected = True
        self.comm_manager.comm_open(*message)


def run(connection_file: str, **options: Any) -> None:
    """Be a kernel until killed. The options are `IPKernelApp`'s."""
    config = Config()
    config.HistoryManager.enabled = False  # kernels would queue for the lock on one file
    config.InteractiveShell.colors = "nocolor"
    config.InteractiveShell.xmode = "Plain"
    logging.getLogger("Comm").setLevel(logging.ERROR)  # ipykernel 7.4 warns of a comm still opening
    app = IPKernelApp.instance(
        config=config,
        connection_file=connection_file,
        kernel_class=Kernel,
        outstream_class=f"{__name__}.Stream",
        capture_fd_output=False,  # what compiled code prints belongs in the terminal too
        log_level="ERROR",
        **options,
    )
    app.initialize([])
    # ipywidgets does this itself only when it is imported after the kernel has started.
    if "ipywidgets" in sys.modules:
        sys.modules["ipywidgets"].register_comm_target()
    app.start()


if __name__ == "__main__":
    if not sys.flags.safe_path:
        del sys.path[0]  # this folder, whose modules would hide those beside a notebook
    run(sys.argv[1])
