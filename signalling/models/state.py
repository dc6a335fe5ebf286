"""The present state of an area. Only its worker writes here, in one commit with the journal."""

from django.db import models

from signalling.models.areas import Area


class AreaRecord(models.Model):
    """One record of the engine's state, with the same fields."""

    area = models.ForeignKey(Area, models.CASCADE)
    code = models.CharField("id", max_length=300)

    class Meta:
        abstract = True
        constraints = (models.UniqueConstraint(fields=["area", "code"], name="one_%(class)s"),)

    def __str__(self) -> str:
        return self.code


class Appointment(AreaRecord):
    user = models.CharField(max_length=150)
    time = models.FloatField()


class RouteState(AreaRecord):
    phase = models.CharField(max_length=20)
    overlap = models.PositiveSmallIntegerField()
    wanted = models.JSONField()
    cleared = models.BooleanField()
    reached = models.PositiveIntegerField()
    released = models.PositiveIntegerField()
    deadline = models.FloatField(null=True)
    mode = models.CharField(max_length=20, blank=True)
    waived = models.JSONField()
    aspect_until = models.FloatField(null=True)


class CrossingState(AreaRecord):
    barriers = models.CharField(max_length=20)
    closed_since = models.FloatField(null=True)
    by_hand = models.BooleanField()
    forced_open = models.BooleanField()


class Lock(AreaRecord):
    """Kept apart from detection. An element has as many as routes hold it."""

    owner = models.CharField(max_length=255)
    kind = models.CharField(max_length=10)
    position = models.CharField(max_length=300, blank=True)

    class Meta:
        constraints = (
            models.UniqueConstraint(fields=["area", "code", "owner", "kind"], name="one_lock"),
        )


class ElementState(AreaRecord):
    """The rest: detection, aspects, lines, alarms, counters, desks, notes and so on."""

    table = models.CharField(max_length=20)
    value = models.JSONField()

    class Meta:
        constraints = (models.UniqueConstraint(fields=["area", "table", "code"], name="one_state"),)
