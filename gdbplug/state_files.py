"""Where gdbplug keeps what it remembers about a source between runs."""

import hashlib
import os
from pathlib import Path

import platformdirs


def state_path(kind: str, source: str, suffix: str, directory: Path | None = None) -> Path:
    """In `directory`, else in GDBPLUG_STATE_DIR, else in the user's state directory."""
    folder = directory or os.environ.get("GDBPLUG_STATE_DIR") or platformdirs.user_state_dir("gdbplug")
    digest = hashlib.sha256(source.encode(errors="backslashreplace")).hexdigest()[:16]
    return Path(folder, f"{kind}-{digest}{suffix}")
