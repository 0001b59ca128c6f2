"""Tells this program's results from those of any other version."""

import hashlib
from functools import cache
from pathlib import Path

from .. import acquire, analysis


@cache
def build_id() -> str:
    """A digest of the source that results come from. A version number would miss an upgrade from a git URL."""
    digest = hashlib.sha256()
    for file in (acquire.__file__, analysis.__file__, __file__):
        for path in sorted(Path(file).parent.rglob("*.py")):
            digest.update(path.read_bytes().replace(b"\r\n", b"\n"))
    return digest.hexdigest()[:16]
