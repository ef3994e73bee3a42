"""The one script that a report may run, and the hash by which a content policy allows it."""

import base64
import hashlib
from importlib.resources import files

SCRIPT = (files(__package__) / "templates" / "report.js").read_text(encoding="utf-8")
# As a source of `script-src`, with its quotes.
SCRIPT_HASH = f"'sha256-{base64.b64encode(hashlib.sha256(SCRIPT.encode()).digest()).decode()}'"
