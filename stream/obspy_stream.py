"""A gather as ObsPy sees it."""

import obspy

from ..analysis.gather import UNSTATED, Gather


def to_stream(gather: Gather) -> obspy.Stream:
    """The trigger is at time 0 (1970). Each trace's stats gain `distance`, `source`, `receiver` and `live`."""
    traces = []
    for row, component in enumerate(gather.components):
        stats = {
            "station": str(gather.channels[row]),
            "channel": "" if component == UNSTATED else component,
            "delta": gather.dt_s,
            "starttime": obspy.UTCDateTime(0) + gather.t0_s,
            "distance": float(gather.offsets_m[row]),
            "source": tuple(gather.geometry.source.tolist()),
            "receiver": tuple(gather.geometry.receivers[row].tolist()),
            "live": bool(gather.live[row]),
        }
        traces.append(obspy.Trace(gather.samples[row].copy(), stats))
    return obspy.Stream(traces)
