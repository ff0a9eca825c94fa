"""Exercises that answer back without any code being typed.

Their text is plain, with LaTeX between dollar signs and a blank line between paragraphs.
"""

import html
import inspect
import re
from collections.abc import Callable, Mapping
from functools import partial
from typing import Any

import ipywidgets

from .. import checks
from ..checks import ModelError, brief
from ..drawing.text import figures
from ..equations.numbers import read_number
from .board import STATIC
from .explorer import Explorer
from .trouble import sentence

_STYLE = f"<style>{(STATIC / 'exercise.css').read_text(encoding='utf-8')}</style>"


class _Exercise(ipywidgets.VBox):
    def __init__(self, title: str, question: str, hint: str, solution: str) -> None:
        self._title, self._question, self._folds = title, question, {"Hint": hint, "Solution": solution}
        for text in (question, hint, solution):
            if not isinstance(text, str):
                raise ModelError(f"A question, hint or solution must be text, not {brief(text)}.")
        super().__init__(_dom_classes=["pp-exercise"])
        # One layout and one style for all the parts: each is a widget that the page would have to load.
        self._layout = ipywidgets.Layout()
        asking = f'{_STYLE}<p class="pp-kind">{title}</p>{_paragraphs(question)}'
        self._asking = ipywidgets.HTMLMath(asking, layout=self._layout)
        look = {"layout": self._layout, "style": self._asking.style}
        self._reply = ipywidgets.HTMLMath(_reply("", ""), **look)
        self._help = ipywidgets.HTMLMath(self._folded(_paragraphs), **look)

    def _offer(self, *controls: ipywidgets.Widget) -> None:
        row = ipywidgets.Box(controls, layout=self._layout, _dom_classes=["pp-answers"])
        self.children = [self._asking, row, self._reply, self._help]

    def _button(self, caption: str, attempt: Callable[[], object]) -> ipywidgets.Button:
        button = ipywidgets.Button(description=caption, layout=self._layout)
        button.on_click(lambda _: attempt())
        return button

    def _folded(self, show: Callable[[str], str]) -> str:
        folds = [(name, text) for name, text in self._folds.items() if text]
        return "".join(
            f"<details><summary>{name}</summary>\n\n{show(text)}\n\n</details>" for name, text in folds
        )

    def _judge(self, judge: Callable[[], tuple[bool, str]]) -> bool:
        try:
            right, words = judge()
        except Exception as error:
            # The message may quote what was typed, which is not for MathJax to interpret.
            self._reply.value = _reply("pp-unread", f"<code>{html.escape(sentence(error))}</code>")
            return False
        verdict = "✓ Right." if right else "✗ Not yet."
        self._reply.value = _reply("pp-right" if right else "pp-wrong", f"<b>{verdict}</b> {_escaped(words)}")
        return right

    def _still(self) -> str:
        return f"**{self._title}.** {_escaped(self._question)}"

    def _repr_mimebundle_(self, **options: Any) -> dict[str, Any]:
        still = f"{self._still()}\n\n{self._folded(_escaped)}"
        return super()._repr_mimebundle_(**options) | {"text/markdown": still}

    def __repr__(self) -> str:
        return f"<{type(self).__name__}>"


class Prediction(_Exercise):
    """A question with choices, each of which has its own feedback. `answer` is the right choice.

    >>> ask = Prediction("Prey rise. Predators?", {"Rise": "They eat more.", "Fall": "No."}, "Rise")
    >>> ask.attempt("Fall"), ask.attempt("Rise")
    (False, True)
    """

    def __init__(
        self, question: str, choices: Mapping[str, str], answer: str, *, hint: str = "", solution: str = ""
    ) -> None:
        if not isinstance(choices, Mapping) or answer not in choices:
            raise ModelError(f"choices must map each choice to its feedback, and include {brief(answer)}.")
        super().__init__("Predict", question, hint, solution)
        self.choices, self.answer = dict(choices), answer
        self._buttons = {choice: self._button(choice, partial(self.attempt, choice)) for choice in choices}
        self._offer(*self._buttons.values())

    def attempt(self, choice: str) -> bool:
        """As if the choice had been clicked."""
        for caption, button in self._buttons.items():
            button._dom_classes = ["pp-chosen"] if caption == choice else []
        return self._judge(lambda: (choice == self.answer, self.choices[choice]))

    def _still(self) -> str:
        return super()._still() + "\n" + "".join(f"\n- {_escaped(choice)}" for choice in self.choices)


class Calculation(_Exercise):
    """A question whose answer is a number, right if within the relative `tolerance`.

    For an answer of zero, the tolerance is absolute.

    >>> ask = Calculation("What is half of one?", 0.5)
    >>> [ask.attempt(text) for text in ("0,5", "1/2", "5e-1", "0.6")]
    [True, True, True, False]
    """

    def __init__(
        self, question: str, answer: float, *, tolerance: float = 0.01, hint: str = "", solution: str = ""
    ) -> None:
        self.answer = checks.number(answer, "The answer")
        self._slack = abs(checks.number(tolerance, "The tolerance") * (self.answer or 1))
        super().__init__("Calculate", question, hint, solution)
        box = ipywidgets.Text(description="Your answer", continuous_update=False, layout=self._layout)
        box.observe(lambda _: self.attempt(box.value), "value")
        self._offer(box, self._button("Check", lambda: self.attempt(box.value)))

    def attempt(self, text: str) -> bool:
        """As if the text had been typed."""

        def judge() -> tuple[bool, str]:
            value = read_number(text)
            miss = abs(value - self.answer)
            if miss <= self._slack:
                return (
                    True,
                    f"The answer is {figures(self.answer, 6 if self._slack < 1e-3 * abs(value) else 4)}.",
                )
            how = (
                "close, but not close enough"
                if miss <= 4 * self._slack
                else "too high"
                if value > self.answer
                else "too low"
            )
            return False, f"{figures(value, 8)} is {how}."

        return self._judge(judge)


class Challenge(_Exercise):
    """A task to carry out with a widget's sliders and starts.

    `check(view)` returns True when it is done; otherwise False, or a sentence on what is still amiss.

    >>> import ppwidgets as pp
    >>> view = pp.Explorer(pp.models.rosenzweig_macarthur, sliders=["K"])
    >>> task = Challenge("Make the cycle vanish.", view, lambda view: not pp.cycles(view.model))
    >>> task.attempt()
    False
    >>> view.sliders["K"].value = 2
    >>> task.attempt()
    True
    """

    def __init__(
        self,
        question: str,
        view: Explorer,
        check: Callable[[Explorer], bool | str],
        *,
        hint: str = "",
        solution: str = "",
    ) -> None:
        if not (isinstance(view, Explorer) and callable(check)):
            raise ModelError("A challenge needs a widget, and then a function that checks that widget.")
        super().__init__("Challenge", question, hint, solution)
        self.view, self._check = view, check
        self._offer(self._button("Check the picture", self.attempt))

    def attempt(self) -> bool:
        """Check the widget as it now stands."""

        def judge() -> tuple[bool, str]:
            outcome = self._check(self.view)
            if isinstance(outcome, str):
                return False, outcome
            return (True, "That does it.") if outcome else (False, "Keep trying, or open the hint.")

        return self._judge(judge)


def _escaped(text: str) -> str:
    """Markdown would escape the ampersand of &lt; in a formula again, so formulas use LaTeX's own sign."""
    pieces = re.split(r"(\$\$.+?\$\$|\$.+?\$)", inspect.cleandoc(text), flags=re.DOTALL)
    return "".join(
        piece.replace("<", r"\lt ") if i % 2 else html.escape(piece, quote=False)
        for i, piece in enumerate(pieces)
    )


def _paragraphs(text: str) -> str:
    return "".join(f"<p>{paragraph}</p>" for paragraph in re.split(r"\n\s*\n", _escaped(text)))


def _reply(kind: str, markup: str) -> str:
    return f'<div class="pp-reply {kind}" role="status">{markup}</div>'
