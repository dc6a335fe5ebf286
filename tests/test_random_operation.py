"""Random commands, trains and faults, with the safety monitor as the oracle."""

import pytest
from hypothesis import Phase, settings
from hypothesis import strategies as st
from hypothesis.stateful import RuleBasedStateMachine, invariant, rule, run_state_machine_as_test

from signalling.engine import Engine
from signalling.messages.state import State, to_rows
from signalling.monitor import Monitor
from tests.box import Box
from tests.needs import SHARED, plan_of

picks = st.integers(0, 10_000)


def pick(choices, number):
    choices = list(choices)
    return choices[number % len(choices)] if choices else "none"


class Followed(Box):
    """Keeps a second state from nothing but a snapshot and the changes that followed it."""

    copy = None

    def follow(self):
        self.copy = State(self.plan)
        self.copy.apply(self.state.snapshot())
        run = self.engine.cycle

        def cycle(*arguments):
            result = run(*arguments)
            self.copy.apply(to_rows(result.changes))
            return result

        self.engine.cycle = cycle


class Shift(RuleBasedStateMachine):
    def __init__(self, plan):
        super().__init__()
        self.plan = plan
        self.box = Followed(plan, traffic=True)
        self.box.follow()
        self.equipment = self.box.simulator.equipment

    def ask(self, do, **arguments):
        before = self.box.state.snapshot()
        reply = self.box.ask(do, **arguments)
        assert reply.ok or self.box.state.snapshot() == before
        assert all(each["text"] for each in reply.as_json(self.plan).get("obstacles", ()))
        return reply

    def near_the_action(self, number):
        """Faults matter where something is locked."""
        return pick(self.box.state.locks or self.plan.graph.elements, number)

    @rule(number=picks, wait=st.sampled_from([0, 3, 30]))
    def set_a_route(self, number, wait):
        route = pick(self.plan.routes, number)
        self.ask("appoint_route", route=route)
        self.ask("set_route", route=route)
        self.box.advance(wait)

    @rule(number=picks)
    def set_a_route_onwards(self, number):
        ends = {self.plan.routes[id].end for id in self.box.state.routes}
        ends |= {
            train.held_by.id for train in self.box.simulator.fleet.trains.values() if train.held_by
        }
        route = pick((id for id, route in self.plan.routes.items() if route.start in ends), number)
        self.ask("appoint_route", route=route)
        self.ask("set_route", route=route)

    @rule(number=picks, do=st.sampled_from(["set_route", "cancel_route", "force_release"]))
    def work_a_route_that_is_set(self, number, do):
        reply = self.ask(
            do, route=pick([*self.box.state.routes, *self.box.state.appointments], number)
        )
        if reply.challenge:
            assert self.ask("confirm", token=reply.challenge.token, reason="test").ok

    @rule(number=picks, position=picks)
    def throw_a_point(self, number, position):
        point = pick(self.plan.positions, number)
        self.ask(
            "move_point", point=point, position=pick(self.plan.positions.get(point, ()), position)
        )

    @rule(number=picks, do=st.sampled_from(["close_crossing", "open_crossing"]))
    def work_a_crossing(self, number, do):
        self.ask(do, crossing=pick(self.plan.crossings, number))

    @rule(number=picks, lasts=st.booleans())
    def fail(self, number, lasts):
        element = self.near_the_action(number)
        self.ask("fail", element=element)
        if not lasts:
            self.ask("repair", element=element)

    @rule(number=picks, lasts=st.booleans())
    def occupy(self, number, lasts):
        section = self.near_the_action(number)
        self.ask("occupy", section=section)
        if not lasts:
            self.ask("vacate", section=section)

    @rule(number=picks)
    def put_right(self, number):
        self.ask("repair", element=pick(sorted(self.equipment.failed), number))
        self.ask("vacate", section=pick(sorted(self.equipment.occupied_by_hand), number))

    @rule(number=picks, length=st.sampled_from([5, 40, 200]))
    def add_a_train(self, number, length):
        if route := self.plan.routes.get(pick(self.box.state.routes, number)):
            self.ask("add_train", length=length, **self.box.start_of(route, length))

    @rule(number=picks, do=st.sampled_from(["reverse_train", "resume_train", "remove_train"]))
    def drive_by_hand(self, number, do):
        self.ask(do, train=pick(self.box.simulator.fleet.trains, number))

    @rule(seconds=st.sampled_from([0.5, 4, 15, 45, 125]))
    def wait(self, seconds):
        self.box.advance(seconds)

    @rule()
    def restart(self):
        box = self.box
        locks = dict(box.state.locks)
        box.engine = Engine(self.plan, box.state.snapshot(), box.simulator.now)
        box.follow()
        box.cycle([])
        assert box.state.locks == locks
        assert not any(aspect.speed for aspect in self.equipment.aspects.values())
        self.equipment.report_all()
        box.settle()

    @invariant()
    def the_monitor_is_content(self):
        assert not self.box.violations

    @invariant()
    def so_is_a_new_monitor_that_looks_at_everything(self):
        state = self.box.state
        everything = {
            (name, id): row for name, table in state.tables.items() for id, row in table.items()
        }
        assert not Monitor(self.plan.graph, state).check(self.box.simulator.now, everything, [])

    @invariant()
    def the_old_snapshot_and_the_changes_give_the_new_snapshot(self):
        assert self.box.copy.tables == self.box.state.tables

    @invariant()
    def every_lock_has_a_living_owner(self):
        state = self.box.state
        assert {lock.owner for locks in state.locks.values() for lock in locks} <= set(state.routes)

    def teardown(self):
        """From any state, the station can be brought back to rest."""
        box = self.box
        box.simulator.runs_traffic = False
        for train in list(box.simulator.fleet.trains):
            box.do("remove_train", train=train)
        for element in sorted(self.equipment.failed):
            box.do("repair", element=element)
        box.vacate(*sorted(self.equipment.occupied_by_hand))
        for route in [*box.state.routes, *box.state.appointments]:
            if not box.ask("cancel_route", route=route).ok and box.phase(route) == "in_use":
                box.record("force_release", route=route)
        for crossing in box.state.crossings:
            box.ask("open_crossing", crossing=crossing)
        box.advance(130)
        assert (box.state.routes, box.state.appointments, box.state.locks) == ({}, {}, {})
        assert not box.violations


@pytest.mark.parametrize("name", ["szombathely", *SHARED])
def test_a_random_shift_breaks_no_invariant(name):
    plan = plan_of(name)
    examples = 60 if name == "szombathely" else 15
    run_state_machine_as_test(
        lambda: Shift(plan),
        settings=settings(max_examples=examples, phases=[Phase.generate], stateful_step_count=50),
    )
