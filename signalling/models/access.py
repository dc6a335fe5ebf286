"""Who may do what in which area. A role that is given without an area holds in all of them."""

from collections.abc import Collection
from typing import Any

from django.conf import settings
from django.contrib.auth.models import Group, User
from django.db import models

from signalling.models.areas import Area, AreaQuerySet


class AreaRole(models.Model):
    """It also holds in the area's previews and training sessions."""

    user = models.ForeignKey(settings.AUTH_USER_MODEL, models.CASCADE, related_name="area_roles")
    area = models.ForeignKey(
        Area, models.CASCADE, related_name="roles", limit_choices_to={"preview_until": None}
    )
    role = models.ForeignKey(Group, models.CASCADE, related_name="+")

    class Meta:
        verbose_name = "role in one area"
        verbose_name_plural = "roles in one area"
        constraints = (models.UniqueConstraint(fields=["user", "area", "role"], name="one_role"),)

    def __str__(self) -> str:
        return f"{self.user}: {self.role} in {self.area}"


def granted(users: Collection[int], area: Area) -> dict[int, set[str]]:
    """The permissions that each has been given there, by their code names."""
    local = AreaRole.objects.filter(user__in=users, area=area.origin_id or area.pk)
    everywhere = User.groups.through.objects.filter(user__in=users)
    personal = User.user_permissions.through.objects.filter(user__in=users)
    found: dict[int, set[str]] = {user: set() for user in users}
    for user, permission in local.values_list("user", "role__permissions__codename").union(
        everywhere.values_list("user", "group__permissions__codename"),
        personal.values_list("user", "permission__codename"),
        all=True,
    ):
        found[user].add(permission)
    return found


def may(user: Any, permission: str, area: Area) -> bool:
    """Like Django's own answers, these are kept for as long as the user object."""
    if not user.is_active or user.is_superuser:
        return bool(user.is_active)
    if area.pk not in (known := user.__dict__.setdefault("_granted", {})):
        known[area.pk] = granted([user.pk], area)[user.pk]
    return permission.rpartition(".")[2] in known[area.pk]


def may_somewhere(user: Any, permission: str) -> bool:
    """The admin asks this some hundred times for each page."""
    if not user.is_active or user.has_perm(permission):
        return bool(user.is_active)
    if "_somewhere" not in user.__dict__:
        user._somewhere = set(user.area_roles.values_list("role__permissions__codename", flat=True))
    return permission.rpartition(".")[2] in user._somewhere


def areas_for(user: Any, permission: str) -> AreaQuerySet:
    if not user.is_active or user.has_perm(permission):
        return Area.objects.all() if user.is_active else Area.objects.none()
    roles = user.area_roles.filter(role__permissions__codename=permission.rpartition(".")[2])
    own = roles.values("area")
    return Area.objects.filter(models.Q(pk__in=own) | models.Q(origin__in=own))
