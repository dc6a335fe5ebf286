import pytest
from django.db import DatabaseError

from signalling import models
from signalling.messages.commands import Request, parse_command
from signalling.messages.state import State
from signalling.models import stations
from signalling.runtime.journal import CannotRunError, DeposedError, Journal
from signalling.runtime.runner import Runner
from tests.needs import SHARED, plan_of

pytestmark = pytest.mark.django_db


def run(job):
    """Nothing here really waits, so a coroutine runs through in one go."""
    try:
        job.send(None)
    except StopIteration as done:
        return done.value
    raise AssertionError("it waited")


class Screens:
    def __init__(self):
        self.updates = []

    async def group_send(self, group, update):
        self.updates.append(update)


def start():
    async def here(function, *arguments):
        return function(*arguments)

    journal = Journal("szombathely")
    runner = Runner(journal, journal.take_over(), here)
    runner.layer = Screens()
    runner._cycle()
    run(runner._settle())
    return runner


def give(runner, do, **arguments):
    return run(
        runner._command(Request(parse_command({"do": do, **arguments}), "anna"), float("inf"))
    )


@pytest.fixture
def version():
    version = stations.save_draft(plan_of("szombathely"))
    stations.publish(version)
    return version


@pytest.fixture
def runner(version):
    runner = start()
    give(runner, "appoint_route", route="A-3")
    return runner


@pytest.mark.parametrize("name", ["szombathely", *SHARED])
def test_a_station_comes_out_of_its_tables_as_it_went_in(name):
    plan = plan_of(name)
    version = stations.save_draft(plan)
    assert stations.load_station(version) == plan.station
    assert version.route_set.count() == len(plan.routes)


def test_a_draft_does_not_run():
    stations.save_draft(plan_of("szombathely"))
    with pytest.raises(CannotRunError, match="only drafts"):
        Journal("szombathely")


def test_the_tables_the_journal_and_the_updates_each_give_the_whole_state(runner):
    give(runner, "set_route", route="A-3")
    run(runner._advance(170))
    assert models.RouteState.objects.get().phase == "in_use"
    journalled = [
        row for entry in models.JournalEntry.objects.order_by("pk") for row in entry.changes
    ]
    updates = runner.layer.updates
    for rows in (
        runner.journal._read_state(),
        journalled,
        [row for u in updates for row in u["rows"]],
    ):
        state = State(runner.plan)
        state.apply(rows)
        assert state.tables == runner.engine.state.tables
    assert [update["number"] for update in updates] == list(range(1, len(updates) + 1))


def test_nothing_leaves_if_the_commit_fails(runner, monkeypatch):
    def full(*_):
        raise DatabaseError("disk full")

    told = len(runner.layer.updates)
    monkeypatch.setattr(runner.journal, "_write_state", full)
    with pytest.raises(DatabaseError):
        give(runner, "set_route", route="A-3")
    assert (len(runner.layer.updates), runner.simulator.equipment.moving) == (told, {})
    assert start().engine.state.phase("A-3") == "appointed"


def test_a_worker_that_was_replaced_can_commit_nothing(runner):
    start()
    with pytest.raises(DeposedError):
        give(runner, "set_route", route="A-3")
    assert not models.Lock.objects.exists()


def test_a_new_version_waits_until_no_route_is_set(runner, version):
    newer = stations.save_draft(plan_of("szombathely"))
    stations.publish(newer)
    runner = start()
    assert runner.journal.area.version == version
    give(runner, "cancel_route", route="A-3")
    give(runner, "block", element="t3")
    runner = start()
    assert (runner.journal.area.version, list(runner.engine.state.blocked)) == (newer, ["t3"])
    assert models.JournalEntry.objects.latest("pk").version == newer
