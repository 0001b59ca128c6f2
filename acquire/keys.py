"""CURVE keys for the link between two computers."""

import shutil
from dataclasses import dataclass
from pathlib import Path

import zmq.auth
from zmq.utils import z85

from ..analysis.errors import GroundrollError


@dataclass(frozen=True)
class DriverKeys:
    public: bytes
    secret: bytes
    recorder: bytes


@dataclass(frozen=True)
class RecorderKeys:
    public: bytes
    secret: bytes
    allowed: frozenset[bytes]


def make_keys(folder: Path, driver: str = "driver") -> Path:
    """Make the recorder's keys if they are missing, and a new driver's, which is allowed. Returns its folder."""
    recorder, sender = folder / "recorder", folder / driver
    if not driver.replace("-", "").replace("_", "").isalnum() or driver == "recorder":
        raise GroundrollError(f"{driver!r} cannot name a driver's keys. Nothing was changed. Use letters and digits.")
    if sender.exists():
        raise GroundrollError(f"{sender} exists already, and was left as it is. For another computer, give --name.")
    (recorder / "allowed").mkdir(parents=True, exist_ok=True)
    if not (recorder / "recorder.key_secret").exists():
        _make_pair(recorder, "recorder")
    sender.mkdir()
    _make_pair(sender, "driver")
    shutil.copy(sender / "driver.key", recorder / "allowed" / f"{driver}.key")
    shutil.copy(recorder / "recorder.key", sender)
    return sender


def driver_keys(folder: Path) -> DriverKeys:
    folder = folder / "driver" if (folder / "driver").is_dir() else folder
    return DriverKeys(*_read(folder / "driver.key_secret"), recorder=_read(folder / "recorder.key")[0])


def recorder_keys(folder: Path) -> RecorderKeys:
    folder = folder / "recorder" if (folder / "recorder").is_dir() else folder
    public, secret = _read(folder / "recorder.key_secret")
    return RecorderKeys(public, secret, frozenset(_read(path)[0] for path in (folder / "allowed").glob("*.key")))


def _make_pair(folder: Path, name: str) -> None:
    folder.chmod(0o700)
    Path(zmq.auth.create_certificates(folder, name)[1]).chmod(0o600)


def _read(path: Path) -> tuple[bytes, bytes]:
    try:
        public, secret = zmq.auth.load_certificate(path)
        for key in (public, secret or b"") if path.suffix == ".key_secret" else (public,):
            if len(z85.decode(key)) != 32:
                raise ValueError("a key of the wrong length")
    except (OSError, ValueError, KeyError) as error:
        raise GroundrollError(
            f"{path} is missing or is not a key. Nothing was opened. "
            "Give --keys the folder that `groundroll keys` made."
        ) from error
    return public, secret or b""
