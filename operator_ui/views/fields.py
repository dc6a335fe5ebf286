from datetime import UTC, datetime
from typing import Any

from django import forms


class MomentField(forms.DateTimeField):
    """UTC unless it gives an offset."""

    def __init__(self, required: bool = False, **options: Any) -> None:
        widget = forms.DateTimeInput({"type": "datetime-local", "step": "0.001"})
        super().__init__(required=required, widget=widget, **options)

    def to_python(self, value: Any) -> datetime | None:
        # An offset's plus that was not escaped arrives as a space.
        text = value.replace(" ", "+") if isinstance(value, str) and "T" in value else value
        try:
            at = super().to_python(text)
            return at and at.astimezone(UTC)
        except OverflowError:
            raise forms.ValidationError(self.error_messages["invalid"], code="invalid") from None
