"""The packets of a train's message, in metres and km/h."""

from signalling.aps.locating import Consist, ImplausibleError, Position
from signalling.etcs import values
from signalling.etcs.codec import Message
from signalling.etcs.values import EITHER_WAY, NOMINAL, SCALES, SPEED_STEP, UNKNOWN_DISTANCE
from signalling.planning.aps import ApsPlan


def position(plan: ApsPlan, message: Message) -> Position | None:
    """None where the train itself says that it does not know."""
    number, given = message.packets[0]
    distances = given["D_LRBG"], given["L_DOUBTOVER"], given["L_DOUBTUNDER"]
    if given["NID_LRBG"] == values.UNKNOWN_GROUP:
        return None
    if (group := plan.groups.get(given["NID_LRBG"])) is None:
        country, own = divmod(given["NID_LRBG"], 1 << 14)
        raise ImplausibleError(f"There is no balise group {own} in country {country}.")
    # Every group has an orientation, so a train that needs two of them has misread it.
    oriented = number == values.POSITION_PACKET and given["Q_DIRLRBG"] != EITHER_WAY
    if not oriented or UNKNOWN_DISTANCE in distances:
        return None
    if given["Q_DLRBG"] == EITHER_WAY and distances[0]:
        return None
    scale, moves = SCALES[given["Q_SCALE"]], given["Q_DIRTRAIN"]
    return Position(
        group,
        distances[0] * scale * (1 if given["Q_DLRBG"] == NOMINAL else -1),
        given["Q_DIRLRBG"] == NOMINAL,
        None if moves == EITHER_WAY else moves == NOMINAL,
        distances[1] * scale,
        distances[2] * scale,
        given["V_TRAIN"] * SPEED_STEP,
        given["Q_LENGTH"],
        given.get("L_TRAININT"),
    )


def consist(message: Message) -> Consist:
    data, ahead = message.packets[1].values, 0
    for number, given in message.packets[2:]:
        if number == values.FOREIGN_PACKET and given["NID_XUSER"] == values.CAB_USER:
            ahead = given["data"][1]
    if not data["L_TRAIN"] or not data["V_MAXTRAIN"] or ahead > data["L_TRAIN"]:
        raise ImplausibleError("Its train data have no length, no speed, or the cab outside it.")
    return Consist(data["L_TRAIN"], data["V_MAXTRAIN"] * SPEED_STEP, ahead)
