"""Read what a widget sends to the browser, and send it what the browser would."""

import json

import numpy as np


def frame(view):
    data = view._board.frame
    length = int.from_bytes(data[:4], "little")
    header, sources = json.loads(data[4 : 4 + length]), (data[4 + length :], view._board.stock)
    arrays = [sources[stocked][first : first + size] for stocked, first, size in header.pop("arrays")]
    for panel in header["panels"]:
        for mark in panel["marks"]:
            for key in mark.keys() & {"points", "heads", "t", "pixels"}:
                mark[key] = np.frombuffer(arrays[mark[key]], np.uint8 if key == "pixels" else "<f4")
            mark["points"] = mark["points"].reshape(-1, 4 if mark["kind"] == "Arrows" else 2)
    return header


def drawn(view, label, panel=0):
    """The points of the marks whose label begins so, in the axes' values."""
    shown = frame(view)["panels"][panel]
    points = np.concatenate(
        [np.zeros((0, 2))] + [m["points"] for m in shown["marks"] if m["label"].startswith(label)]
    )
    for k, axis in enumerate((shown["x"], shown["y"])):
        along = axis["span"][0] + points[:, k] * (axis["span"][1] - axis["span"][0])
        points[:, k] = 10**along if axis["log"] else along
    return points[~np.isnan(points).any(axis=1)]


def act(view, type, **details):
    """Returns the messages that come back."""
    replies = []
    view._board.send = lambda content, buffers=None: replies.append({**content, "buffers": buffers})
    view._board._handle_custom_msg({"type": type, **details}, [])
    return replies


def finish(view):
    while frame(view)["pending"]:
        act(view, "work")
    return view
