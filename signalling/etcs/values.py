"""What the numbers of messages, and the special values of variables, stand for."""

from enum import IntEnum


class Up(IntEnum):
    """Messages from the train."""

    TRAIN_DATA = 129
    SHUNTING_REQUEST = 130
    AUTHORITY_REQUEST = 132
    POSITION = 136
    SHORTENING_GRANTED = 137
    SHORTENING_REFUSED = 138
    ACKNOWLEDGEMENT = 146
    STOP_ANSWERED = 147
    END_OF_MISSION = 150
    NO_VERSION = 154
    OPEN_SESSION = 155
    CLOSE_SESSION = 156
    START_OF_MISSION = 157
    SESSION_ESTABLISHED = 159


class Down(IntEnum):
    """Messages to the train."""

    STAFF_RESPONSIBLE = 2
    AUTHORITY = 3
    TRIP_RECOGNISED = 6
    DATA_ACKNOWLEDGED = 8
    SHORTEN = 9
    CONDITIONAL_STOP = 15
    UNCONDITIONAL_STOP = 16
    STOP_REVOKED = 18
    GENERAL = 24
    SHUNTING_REFUSED = 27
    VERSION = 32
    SHIFTED_AUTHORITY = 33
    SESSION_ENDED = 39
    REJECTED = 40
    ACCEPTED = 41
    POSITION_CONFIRMED = 43


class Content(IntEnum):
    """Packets to the train."""

    LINKING = 5
    AUTHORITY = 15
    GRADIENTS = 21
    SPEEDS = 27
    LEVEL_TRANSITION = 41
    SESSION_ORDER = 42
    WHEN_TO_ASK = 57
    WHEN_TO_REPORT = 58
    RESTRICTION = 65
    RESTRICTION_REVOKED = 66
    MODES = 80
    CROSSING = 88


class Mode(IntEnum):
    FS = 0
    OS = 1
    SR = 2
    UN = 4
    SL = 5
    SB = 6
    TR = 7
    PT = 8
    NL = 11


POSITION_PACKET, VERSIONS_PACKET, DATA_PACKET, FOREIGN_PACKET = 0, 2, 11, 44
NO_INTEGRITY, BY_DEVICE, BY_DRIVER, INTEGRITY_LOST = range(4)  # Q_LENGTH
REVERSE, NOMINAL, EITHER_WAY = range(3)  # Q_DIR and its kin
LEVEL_0, LEVEL_2, LEVEL_3 = 0, 3, 4
VERSION = 33  # 2.1
SCALES = (0.1, 1.0, 10.0)  # m, by Q_SCALE
METRES = 1  # the Q_SCALE
SPEED_STEP = 5  # km/h
TICKS = 100  # of T_TRAIN in a second
CLOCK = 1 << 32
UNKNOWN_GROUP, UNKNOWN_DISTANCE, UNKNOWN_TIME = (1 << 24) - 1, 32_767, CLOCK - 1
END_OF_SPEEDS, END_OF_GRADIENTS, NO_TIME_LIMIT = 127, 255, 1023
TOO_LATE = 3  # Q_EMERGENCYSTOP
FIRST_RESTRICTION, RESTRICTIONS = 127, 128  # the NID_TSR that an RBC may give

# ETCS takes the cab to be at one end. Packet 44 with this NID_XUSER gives the metres ahead of it.
CAB_USER, CAB_BITS = 500, 12
