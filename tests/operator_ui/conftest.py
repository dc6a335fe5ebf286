import pytest

from tests.operator_ui.browser import Seat


@pytest.fixture
def sit(browser):
    seats = []

    def sit(demo, role, **options):
        seats.append(Seat(browser, demo, role, **options))
        return seats[-1]

    yield sit
    for seat in seats:
        seat.page.context.close()
        assert not seat.errors
