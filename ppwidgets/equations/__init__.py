"""From typed text to SymPy expressions, and from those to fast functions. Text is never run as code."""
