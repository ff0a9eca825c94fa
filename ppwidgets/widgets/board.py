"""The widget that carries frames to the browser's canvases, and gestures back."""

import json
from pathlib import Path

import anywidget
import traitlets

from ..drawing.axis import TIME
from ..drawing.names import RULES
from ..drawing.palette import ARROWHEAD, COLORS, DASHES, MARKERS
from .exports import is_served

STATIC = Path(__file__).with_name("static")
# anywidget takes one module and there is no build step, so the scripts are joined and share one scope.
_SCRIPTS = (
    "dom frames paint backdrop ink names hand panel sliders ticker counts toolbar readout page outbox board"
)


def static(*names: str) -> str:
    return "\n".join((STATIC / name).read_text(encoding="utf-8") for name in names)


def _module() -> str:
    constants = {"COLORS": COLORS, "DASHES": DASHES, "MARKERS": MARKERS, "ARROWHEAD": ARROWHEAD, "TIME": TIME}
    constants["NAMING"] = RULES
    shared = "".join(f"const {name} = {json.dumps(value)};\n" for name, value in constants.items())
    return shared + static(*(f"{name}.js" for name in _SCRIPTS.split()))


SCRIPT, STYLE = _module(), static("board.css")
#: `ppwidgets serve` gives a page both in one file, where each board would bring 80 kB and compile its own.
SERVED = f'{SCRIPT}\ndocument.head.append(make("style", {{}}, {json.dumps(STYLE)}));\n'
_IMPORT_SERVED = """const address = new URL(`${document.body.dataset.baseUrl}pp/board.js`, location.href);
export default (await import(address)).default;"""


class Board(anywidget.AnyWidget):
    frame = traitlets.Bytes().tag(sync=True)
    stock = traitlets.Bytes().tag(sync=True)
    #: The latest step of a drag. The browser merges a trait's updates while the kernel is busy,
    #: whereas messages would queue up and replay.
    hand = traitlets.Dict().tag(sync=True, echo_update=False)

    def __init__(self) -> None:
        self._esm, self._css = (_IMPORT_SERVED, "") if is_served() else (SCRIPT, STYLE)
        super().__init__()
