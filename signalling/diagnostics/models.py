from django.db import models


class Telegram(models.Model):
    """A line of the log. One without a text only changes readings."""

    area = models.SlugField(db_index=False)
    at = models.DateTimeField()
    source = models.CharField(max_length=255, blank=True)
    channel = models.CharField(max_length=20, blank=True)
    element = models.CharField(max_length=255, blank=True)
    way = models.CharField(max_length=3, blank=True)
    text = models.TextField(blank=True)
    readings = models.JSONField(default=dict)

    class Meta:
        indexes = (models.Index(fields=["area", "at"]),)

    def __str__(self) -> str:
        return self.text


class Panorama(models.Model):
    """All readings at one moment. With the telegrams after it, it holds until a later one."""

    area = models.SlugField(db_index=False)
    at = models.DateTimeField()
    until = models.DateTimeField(help_text="When the worker was last heard.")
    version = models.PositiveBigIntegerField(help_text="The station version's key.")
    readings = models.JSONField()

    class Meta:
        indexes = (models.Index(fields=["area", "at"]),)

    def __str__(self) -> str:
        return f"{self.area} at {self.at}"
