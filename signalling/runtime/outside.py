"""On-board units outside the product: their radio, and their place on the simulated track."""

import asyncio
import logging
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager

from django.conf import settings

from signalling.engine import Engine
from signalling.field.radio import RadioServer
from signalling.messages.bands import path_of
from signalling.messages.state import Changes
from signalling.runtime.journal import CannotRunError
from signalling.simulator.crews import Crews
from signalling.station.stretches import overlap

logger = logging.getLogger(__name__)


@asynccontextmanager
async def listening(area: str, radio: RadioServer) -> AsyncIterator[None]:
    """Only where the area has been given an address."""
    if (address := settings.RBC_ADDRESSES.get(area)) is None:
        yield
        return
    try:
        server: asyncio.Server = await radio.listen(*address)
    except OSError as problem:
        text = f"The RBC cannot listen on {address[0]}:{address[1]}: {problem.strerror}."
        raise CannotRunError(text) from None
    address = settings.RBC_ADDRESSES[area] = address[0], server.sockets[0].getsockname()[1]
    logger.info("The RBC of %s listens on %s:%d.", area, *address)
    try:
        yield
    finally:
        server.close()
        radio.hang_up()


def host_guests(engine: Engine, crews: Crews, radio: RadioServer, changes: Changes) -> None:
    """A guest is where it last reported, for as long as the APS knows it or has it parked."""
    state = engine.state
    for (table, id), permission in changes.items():
        if table == "permissions" and permission and (id in radio.trains or id in crews.guests):
            vehicle = state.vehicles[id]
            path = path_of(engine.plan.aps, vehicle.course)
            crews.host(id, path.stretches(permission.front - vehicle.length, permission.front))
    if any(table in ("areas", "vehicles") for table, _ in changes):
        parked = [
            p for area in state.areas.values() if area.reason == "parked" for p in area.stretches
        ]
        for id, stretches in list(crews.guests.items()):
            if id not in state.vehicles and not overlap(stretches, parked):
                crews.host(id, ())
