from json import JSONEncoder
from typing import Any

from django.db import models
from pydantic_core import to_json

from signalling.models.areas import Area, StationVersion


class QuickEncoder(JSONEncoder):
    """Several times as fast, which counts with a thousand position reports a second."""

    def encode(self, o: Any) -> str:
        return to_json(o).decode()


class JournalEntry(models.Model):
    """One cycle that took a command or changed something. Entries are only ever added."""

    area = models.ForeignKey(Area, models.PROTECT, related_name="journal")
    version = models.ForeignKey(StationVersion, models.PROTECT, related_name="+")
    at = models.DateTimeField()
    clock = models.FloatField(help_text="Railway time, in seconds.")
    user = models.CharField(max_length=150, blank=True)
    command = models.JSONField(null=True)
    command_id = models.CharField(max_length=255, blank=True)
    reply = models.JSONField(null=True)
    changes = models.JSONField(
        encoder=QuickEncoder, help_text="[[table, id, new record or null], ...]"
    )
    events = models.JSONField(help_text="What a signalman would write down of it.")

    class Meta:
        verbose_name_plural = "journal"
        indexes = (models.Index(fields=["area", "-id"]), models.Index(fields=["area", "at"]))
        constraints = (
            models.UniqueConstraint(
                fields=["area", "user", "command_id"],
                condition=~models.Q(command_id=""),
                name="a_command_acts_once",
            ),
        )

    def __str__(self) -> str:
        return f"{self.area.slug} at {self.at:%Y-%m-%d %H:%M:%S}"
