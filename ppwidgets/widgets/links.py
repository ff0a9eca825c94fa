"""Shared links: `?pp=VERSION.NAME.DATA`, where DATA is compressed JSON in URL-safe base 64.

The compression's checksum catches a link that was cut short or mistyped. Links of every released
version must go on opening: to change the data, raise VERSION and convert the older data in `decode`.
"""

import base64
import json
import re
import zlib
from typing import Any

from ..checks import ModelError, brief

VERSION = 1
MAX_TOKEN = 16_000
MAX_DATA = 100_000


def checked_name(name: object) -> str:
    if not (isinstance(name, str) and re.fullmatch(r"[A-Za-z0-9_-]{1,60}", name)):
        raise ModelError(f"A widget's name takes up to 60 letters, digits, - and _, not {brief(name)}.")
    return name


def encode(name: str, data: dict[str, Any]) -> str:
    packed = zlib.compress(
        json.dumps(data, separators=(",", ":"), ensure_ascii=False).encode(errors="replace"), 9
    )
    token = f"{VERSION}.{name}.{base64.urlsafe_b64encode(packed).decode().rstrip('=')}"
    if len(token) > MAX_TOKEN:
        raise ModelError("This is too much to fit in a link; remove some starts or shorten the equations.")
    return token


def decode(token: str) -> Any:
    """Raises ValueError, RecursionError or zlib.error for anything that `encode` did not make."""
    version, _, text = token.split(".")
    if version != str(VERSION) or len(token) > MAX_TOKEN:
        raise ValueError("unknown version, or too long")
    reader = zlib.decompressobj()
    data = reader.decompress(base64.urlsafe_b64decode(text + "=" * (-len(text) % 4)), MAX_DATA)
    if not reader.eof:
        raise ValueError("cut short, or too large")
    return json.loads(data)
