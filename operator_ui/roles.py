"""Roles are Django groups. A desk is a permission on control areas."""

from typing import Any

from django.apps import apps
from django.contrib.auth.management import create_permissions
from django.contrib.auth.models import AnonymousUser, Group, Permission, User
from django.db import DEFAULT_DB_ALIAS

from signalling.messages.commands import Desk
from signalling.models import Area

WATCH = "signalling.view_area"
ENGINEER = "signalling.change_stationversion"
DIAGNOSE = "signalling.diagnose"
ROLES: dict[str, tuple[Desk, ...]] = {
    "signalman": (Desk.MAIN_SIGNALMAN, Desk.POINT_OPERATOR, Desk.INSTRUCTOR),
    "main_signalman": (Desk.MAIN_SIGNALMAN, Desk.INSTRUCTOR),
    "point_operator": (Desk.POINT_OPERATOR, Desk.INSTRUCTOR),
    "supervisor": tuple(Desk),
    "observer": (),
    "maintainer": (),
    "engineer": (Desk.INSTRUCTOR,),
}


def desks_of(user: User | AnonymousUser, area: Area) -> frozenset[Desk]:
    """In a preview, an engineer has them all."""
    if area.preview_until and user.has_perm(ENGINEER):
        return frozenset(Desk)
    return frozenset(desk for desk in Desk if user.has_perm(f"signalling.{desk}"))


def give_role(user: User, role: str) -> None:
    user.groups.add(Group.objects.get(name=role))
    if role == "engineer":
        user.is_staff = True
        user.save(update_fields=["is_staff"])


def create_roles(using: str = DEFAULT_DB_ALIAS, **_: Any) -> None:
    """A role that exists is left as its administrator has made it."""
    if using != DEFAULT_DB_ALIAS:
        return
    create_permissions(apps.get_app_config("signalling"), verbosity=0, using=using)
    permissions = Permission.objects.using(using).filter(content_type__app_label="signalling")
    for role, desks in ROLES.items():
        group, created = Group.objects.using(using).get_or_create(name=role)
        if created:
            group.permissions.set(permissions.filter(codename__in=["view_area", *desks]))
        if created and role == "maintainer":
            group.permissions.add(permissions.get(codename="diagnose"))
        if created and role == "engineer":
            group.permissions.add(*permissions.exclude(codename__in=list(Desk)))
