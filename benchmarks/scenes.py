"""One picture four ways. This file becomes a notebook's cell, and each way imports only what it needs.

Rosenzweig-MacArthur: three orbits of duration 100, nullclines, arrows, equilibria and a time series.
"""

from typing import Any


def baseline_frame(K: float) -> Any:
    """The usual notebook: `solve_ivp` and a new matplotlib figure."""
    import matplotlib.pyplot as plt
    import numpy as np
    from scipy.integrate import solve_ivp

    def rates(_: float, state: list) -> list:
        N, P = state
        eaten = N / (1 + N) * P
        return [N * (1 - N / K) - eaten, 0.5 * eaten - 0.25 * P]

    figure, (plane, series) = plt.subplots(1, 2, figsize=(10, 4))
    N, P = np.meshgrid(np.linspace(0.01, 8, 100), np.linspace(0.01, 4, 100))
    changes = rates(0, [N, P])
    for change, color in zip(changes, ("C0", "C1"), strict=True):
        plane.contour(N, P, change, [0], colors=color)
    plane.quiver(*(grid[::7, ::6] for grid in (N, P, *(changes / np.hypot(*changes)))), color="0.7")
    for start in [(2, 1), (6, 3), (0.5, 0.5)]:
        run = solve_ivp(rates, (0, 100), start, t_eval=np.linspace(0, 100, 600), rtol=1e-6, atol=1e-9)
        plane.plot(*run.y)
        series.plot(run.t, run.y.T)
    plane.plot([0, K, 1], [0, 0, 2 * (1 - 1 / K)], "ko")
    plane.set(xlim=(0, 8), ylim=(0, 4), xlabel="prey N", ylabel="predators P")
    series.set(xlabel="time", ylabel="population")
    return figure


def baseline() -> None:
    import ipywidgets
    import matplotlib.pyplot as plt

    def show(K: float) -> None:
        baseline_frame(K)
        plt.show()

    ipywidgets.interact(show, K=ipywidgets.FloatSlider(4, min=0.5, max=8, step=0.01))


def ours() -> Any:
    import ppwidgets as pp

    starts = [(2, 1), (6, 3), (0.5, 0.5)]
    return pp.Explorer(pp.models.rosenzweig_macarthur, sliders=["K"], starts=starts, duration=100)


def replay() -> object:
    """Our frames, computed beforehand: what is left if Python takes no time."""
    from itertools import cycle

    view = ours()
    slider, board, frames = view.sliders["K"], view._board, []
    for _ in range(120):
        slider.value += slider.step
        frames.append((board.stock, board.frame))
    recording = cycle(frames)

    def play(_: object) -> None:
        with board.hold_sync():
            board.stock, board.frame = next(recording)

    slider.unobserve_all("value")
    slider.observe(play, "value")
    return view


def floor() -> object:
    """The same round trip with nothing computed."""
    import anywidget
    import ipywidgets
    import traitlets

    class Blank(anywidget.AnyWidget):
        _esm = """export default { render({ model, el }) {
          const canvas = el.appendChild(document.createElement("canvas"));
          canvas.dataset.frame = 0;
          model.on("change:data", () => {
            canvas.getContext("2d").fillRect(0, 0, 9, 9);
            canvas.dataset.frame++;
          });
        } };"""
        data = traitlets.Bytes().tag(sync=True)

    slider, blank = ipywidgets.FloatSlider(4, min=0.5, max=8, step=0.01), Blank()
    slider.observe(lambda change: setattr(blank, "data", repr(change.new).encode()), "value")
    return ipywidgets.VBox([slider, blank])
