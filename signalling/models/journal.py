from typing import Any

from django.db import models
from pydantic_core import from_json, to_json

from signalling.models.areas import Area, StationVersion


def as_text(value: Any) -> str | None:
    return None if value is None else to_json(value).decode()


class VerbatimJSONField(models.Field):
    """JSON that is stored as it was written. PostgreSQL's own would reorder it under its digest."""

    def get_internal_type(self) -> str:
        return "TextField"

    def get_prep_value(self, value: Any) -> str | None:
        return as_text(value)

    def from_db_value(self, value: str | None, *_: Any) -> Any:
        return None if value is None else from_json(value)


class JournalEntry(models.Model):
    """One cycle that took a command or changed something. Entries are only ever added."""

    area = models.ForeignKey(Area, models.PROTECT, related_name="journal", db_index=False)
    version = models.ForeignKey(StationVersion, models.PROTECT, related_name="+")
    at = models.DateTimeField(help_text="Later than that of the entry before it.")
    clock = models.FloatField(help_text="Railway time, in seconds.")
    user = models.CharField(max_length=150, blank=True)
    command = VerbatimJSONField(null=True)
    command_id = models.CharField(max_length=255, blank=True)
    reply = VerbatimJSONField(null=True)
    changes = VerbatimJSONField(help_text="[[table, id, new record or null], ...]")
    events = VerbatimJSONField(help_text="What a signalman would write down of it.")
    digest = models.CharField(max_length=64, help_text="Of this entry and the digest before it.")

    class Meta:
        verbose_name_plural = "journal"
        indexes = (
            models.Index(fields=["area", "at"]),
            models.Index(fields=["area", "at"], condition=~models.Q(events=[]), name="with_events"),
        )
        constraints = (
            models.UniqueConstraint(
                fields=["area", "user", "command_id"],
                condition=~models.Q(command_id=""),
                name="a_command_acts_once",
            ),
        )

    def __str__(self) -> str:
        return f"{self.area.slug} at {self.at:%Y-%m-%d %H:%M:%S}"


class Checkpoint(models.Model):
    """The whole state after one entry, so that replay need not begin at the beginning."""

    area = models.ForeignKey(Area, models.CASCADE, related_name="checkpoints", db_index=False)
    version = models.ForeignKey(StationVersion, models.RESTRICT, related_name="+")
    at = models.DateTimeField()
    clock = models.FloatField()
    digest = models.CharField(max_length=64)
    archive = models.CharField(
        max_length=255, blank=True, help_text="The file that has the entries up to here."
    )
    rows = VerbatimJSONField()

    class Meta:
        constraints = (models.UniqueConstraint(fields=["area", "at"], name="one_checkpoint"),)

    def __str__(self) -> str:
        return f"{self.area.slug} at {self.at:%Y-%m-%d %H:%M:%S}"
