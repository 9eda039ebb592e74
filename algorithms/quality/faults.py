"""Why a window is unusable. The numbers are stored, so they never change."""

from enum import IntEnum


class Fault(IntEnum):
    NONE = 0
    GAP = 1
    FLAT = 2
    CLIPPED = 3
    NO_PULSE = 4
    OFF_WRIST = 5
    LOW_QUALITY = 6
    NO_ESTIMATE = 7


EXPLANATIONS = {
    Fault.GAP: "samples are missing",
    Fault.FLAT: "the signal is flat",
    Fault.CLIPPED: "the signal is clipped",
    Fault.NO_PULSE: "noise with no pulse in it",
    Fault.OFF_WRIST: "off the wrist",
    Fault.LOW_QUALITY: "low signal quality",
    Fault.NO_ESTIMATE: "no estimate",
}
PULSELESS = (Fault.GAP, Fault.FLAT, Fault.CLIPPED, Fault.NO_PULSE, Fault.OFF_WRIST)
