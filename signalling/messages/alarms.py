"""The kinds of alarm. Each says what is wrong and what to do."""

from enum import Enum
from typing import Literal


class Trouble(Enum):
    """The name, in lower case, is the alarm's code."""

    SAFETY_VIOLATION = (
        "fault",
        (
            "The safety monitor put all signals to stop: {detail} "
            "Stop all moves and have the station data examined."
        ),
    )
    POINT_UNDETECTED = (
        "fault",
        "Point {element} has no detection. Throw it again, or have it repaired.",
    )
    POINT_STUCK = "fault", "Point {element} did not move. Throw it again, or have it repaired."
    SECTION_FAILED = (
        "fault",
        "Section {element} has failed and counts as occupied. Have it repaired.",
    )
    SIGNAL_DARK = "fault", "Signal {element} is dark. Hold trains back and have it repaired."
    CROSSING_FAILED = "fault", "Level crossing {element} has failed. Have it guarded and repaired."
    CROSSING_CLOSED_LONG = (
        "disturbance",
        ("Level crossing {element} has been closed for long. Cancel routes that are not needed."),
    )

    def __init__(self, severity: Literal["fault", "disturbance"], text: str) -> None:
        self.severity = severity
        self.text = text
        self.code = self.name.lower()
