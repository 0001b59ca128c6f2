"""How continuous data is cut into shots."""

from typing import Annotated, Literal

from .section import Section, setting

_METHOD = setting(
    "What marks a shot in continuous data; by default what the other options imply, else sta-lta",
    "--trigger",
    "sta-lta|switch|serial|sweep|none",
)
_CHANNEL = setting("Channel of the hammer switch or the pilot sweep: its number or code", "--trigger-channel", "CODE")
_LEVEL = setting("Level that the switch channel must cross, in its counts; by default half its pulse", gt=0, lt=1e30)
_SERIAL = setting("Serial port with the hammer's contact", "--serial", "PORT")
_RATIO = setting("STA/LTA: how many times its usual amplitude a channel must reach", gt=1, le=1e6)
_SHARE = setting("STA/LTA: the share of the channels that must reach it together", gt=0, le=1)
_LENGTH = setting("Seconds to keep after a blow, or after a sweep's end (1.5)", "--record-length", "S", ge=0.05, le=60)
_PRETRIGGER = setting("Seconds to keep before time zero", ge=0, le=10)
_HOLD_OFF = setting("Seconds after a shot in which nothing triggers; by default the record length", ge=0.01, le=3600)
_STREAMS = setting("SeedLink streams to ask for; by default all", "--streams", "NET_STA:CHA,...")


class TriggerSettings(Section, frozen=True, kw_only=True):
    method: Annotated[Literal["sta-lta", "switch", "serial", "sweep", "none"], _METHOD] | None = None
    channel: Annotated[str | int, _CHANNEL] | None = None
    level: Annotated[float, _LEVEL] | None = None
    serial: Annotated[str, _SERIAL] | None = None
    ratio: Annotated[float, _RATIO] = 4.0
    share: Annotated[float, _SHARE] = 0.33
    length: Annotated[float, _LENGTH] | None = None
    pretrigger: Annotated[float, _PRETRIGGER] = 0.3
    hold_off: Annotated[float, _HOLD_OFF] | None = None
    streams: Annotated[str, _STREAMS] | None = None
