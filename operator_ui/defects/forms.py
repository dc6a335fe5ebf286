from typing import Any

from django import forms

from signalling.defects import workflow
from signalling.defects.models import Defect, Status
from signalling.models import Area


class DefectForm(forms.ModelForm):
    class Meta:
        model = Defect
        fields = ("title", "description", "component", "severity", "priority", "safety", "version")
        widgets = {"description": forms.Textarea({"rows": 5, "cols": 70})}  # noqa: RUF012

    def __init__(self, area: Area, *args: Any, **options: Any) -> None:
        super().__init__(*args, **options)
        self.fields["version"].queryset = area.versions.all()  # type: ignore[attr-defined]


class MoveForm(forms.Form):
    status = forms.ChoiceField(choices=Status.choices)
    reason = forms.CharField(required=False, max_length=2000)
    master = forms.ModelChoiceField(Defect.objects.none(), required=False, label="Duplicate of")

    def __init__(self, defect: Defect, *args: Any, **options: Any) -> None:
        super().__init__(*args, **options)
        others = defect.area.defects.exclude(pk=defect.pk).exclude(status=Status.DUPLICATE)
        self.fields["master"].queryset = others  # type: ignore[attr-defined]


class CommentForm(forms.Form):
    text = forms.CharField(label="Comment", max_length=2000)


class AttachmentForm(forms.Form):
    file = forms.FileField(
        max_length=255, help_text=f"Up to {workflow.LARGEST_ATTACHMENT >> 20} MB."
    )


class SeenForm(forms.Form):
    revision = forms.IntegerField(min_value=0)
