"""The one script that a report may run, and the hash by which a content policy allows it."""

import base64
import hashlib
from importlib.resources import files

_PARTS = (files(__package__) / "templates" / f"{name}.js" for name in ("page", "explorer", "plots"))
# One function, so that the parts share their names and one of them can end it.
SCRIPT = (
    '"use strict";(() => {\n' + "".join(p.read_text(encoding="utf-8") for p in _PARTS) + "})();"
)
# As a source of `script-src`, with its quotes.
SCRIPT_HASH = f"'sha256-{base64.b64encode(hashlib.sha256(SCRIPT.encode()).digest()).decode()}'"
