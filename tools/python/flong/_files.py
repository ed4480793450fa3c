"""Writes a file whole or not at all."""

import os
import shutil
from pathlib import Path


def write(path: Path, content: bytes) -> None:
    """A replaced file keeps its permissions, a link is followed, and a device or a pipe is written in place."""
    if path.exists() and not path.is_file():
        path.write_bytes(content)
        return
    target = Path(os.path.realpath(path))
    draft = target.with_name(f".flong-{os.urandom(6).hex()}")
    try:
        draft.write_bytes(content)
        if target.exists():
            shutil.copymode(target, draft)
        draft.replace(target)
    except OSError as error:
        raise OSError(error.errno, error.strerror, os.fspath(path)) from None
    finally:
        draft.unlink(missing_ok=True)
