"""Scenarios, and the sessions in which they were run."""

from django.db import models
from django.urls import reverse
from django.utils import timezone
from django.utils.translation import gettext_lazy

from signalling.models.areas import Area


class Scenario(models.Model):
    area = models.ForeignKey(Area, models.CASCADE, related_name="scenarios")
    name = models.CharField(gettext_lazy("Name"), max_length=100)
    start = models.TimeField(gettext_lazy("Start time"))
    automatic = models.BooleanField(gettext_lazy("Automatic route setting"), default=False)
    delays = models.JSONField(default=list, blank=True, help_text="[[train, minutes], ...]")
    failures = models.JSONField(
        default=list, blank=True, help_text="[[minute, element, mode], ...]"
    )

    class Meta:
        ordering = ("name",)

    def __str__(self) -> str:
        return self.name


class TrainingSession(models.Model):
    """It runs in an area of its own, whose journal is kept for the debrief."""

    scenario = models.ForeignKey(Scenario, models.PROTECT, related_name="sessions")
    area = models.OneToOneField(Area, models.CASCADE, related_name="session")
    instructor = models.CharField(max_length=150)
    began = models.DateTimeField(auto_now_add=True)

    class Meta:
        ordering = ("-began",)

    def __str__(self) -> str:
        return f"{self.scenario} at {self.began:%Y-%m-%d %H:%M}"

    def get_absolute_url(self) -> str:
        return reverse("debrief", args=[self.area.slug])

    @property
    def is_running(self) -> bool:
        return bool(self.area.preview_until and self.area.preview_until > timezone.now())
