import pytest
from django.contrib import admin
from django.contrib.auth.models import User
from django.urls import reverse

from operator_ui.roles import give_role
from signalling import models
from signalling.models import stations
from tests.needs import plan_of

pytestmark = pytest.mark.django_db
VERSIONS = "/admin/signalling/stationversion/"


@pytest.fixture
def engineer(client):
    user = User.objects.create(username="edit")
    give_role(user, "engineer")
    client.force_login(user)
    return client


@pytest.fixture
def draft():
    return stations.save_draft(plan_of("szombathely"))


def act(client, action, version):
    return client.post(
        VERSIONS, {"action": action, "_selected_action": version.pk}, follow=True
    ).text


def move_signal(client, version, position):
    signal = version.signal_set.get(code="A")
    form = {"version": version.pk, "code": "A", "track": signal.track_id, "position": position}
    form |= {"direction": "up", "kind": "main", "aspects": "standard"}
    return client.post(f"/admin/signalling/signal/{signal.pk}/change/", form)


def test_every_page_opens(engineer, draft):
    for model in (model for model in admin.site._registry if model._meta.app_label == "signalling"):
        name = f"admin:signalling_{model._meta.model_name}"
        assert engineer.get(reverse(f"{name}_changelist")).status_code == 200
        if row := model.objects.first():
            assert engineer.get(reverse(f"{name}_change", args=[row.pk])).status_code == 200
    assert (
        engineer.get(f"/admin/signalling/track/?version__id__exact={draft.pk}").status_code == 200
    )


def test_a_draft_is_edited_checked_and_published_and_then_never_changes(engineer, draft):
    assert "greater than or equal to 0" in move_signal(engineer, draft, -5).text
    assert move_signal(engineer, draft, 2000).status_code == 302
    assert "[no_trigger] A" in act(engineer, "publish", draft)
    assert not models.StationVersion.objects.get().published
    move_signal(engineer, draft, 3090)
    assert "no errors" in act(engineer, "check_data", draft)
    act(engineer, "publish", draft)
    assert move_signal(engineer, draft, 3000).status_code == 403
    assert engineer.post(f"{VERSIONS}{draft.pk}/delete/", {"post": "yes"}).status_code == 403
    assert '"id": "A", "track": "Koszeg", "position": 3090' in act(engineer, "download", draft)
    assert "Made szombathely, draft 2" in act(engineer, "copy_to_draft", draft)


def test_a_draft_can_be_deleted(engineer, draft):
    engineer.post(f"{VERSIONS}{draft.pk}/delete/", {"post": "yes"})
    assert not models.Track.objects.exists()
