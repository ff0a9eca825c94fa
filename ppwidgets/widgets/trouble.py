"""An error as the one plain sentence that a widget shows."""

from ..checks import ModelError


def sentence(error: Exception) -> str:
    text = " ".join(str(error).split())[:400]
    if isinstance(error, ModelError):
        return text
    return f"That could not be done: {text.rstrip('.') or 'no reason was given'} ({type(error).__name__})."
