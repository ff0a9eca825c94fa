"""The `ppwidgets` command and the Voila server behind it."""

import sys

# jsonschema would spend a third of the server's start on this optional grammar, which no notebook needs.
sys.modules.setdefault("rfc3987_syntax", None)  # type: ignore[arg-type]
