"""Form fields for what a station holds as lists, and for its rules."""

import csv
from io import StringIO
from typing import Any

from django import forms
from pydantic import BaseModel

from signalling.station.equipment import Health, Interfacing
from signalling.station.rules import Rules, Traffic


class RowsField(forms.CharField):
    """One item to a line, its values parted by commas.

    The shape says what is made of them: a list of values, of lists or of objects, or an object.
    """

    def __init__(
        self, *columns: str, shape: str = "lists", empty: Any = None, **options: Any
    ) -> None:
        self.columns, self.shape = columns, shape
        self.empty = empty or ({"object": dict}.get(shape, list))
        words = f"One to a line: {', '.join(columns)}."
        widget = forms.Textarea({"rows": 3, "cols": 44, "spellcheck": "false"})
        super().__init__(required=False, widget=widget, help_text=words, **options)

    def prepare_value(self, value: Any) -> Any:
        if value is None or isinstance(value, str):
            return value
        if self.shape == "object":
            rows = [
                [key, *(each if isinstance(each, list) else [each])] for key, each in value.items()
            ]
        elif self.shape == "objects":
            rows = [[each.get(column) for column in self.columns] for each in value]
        else:
            rows = [each if self.shape == "lists" else [each] for each in value]
        csv.writer(text := StringIO(), lineterminator="\n").writerows(map(_cells, rows))
        return text.getvalue()

    def to_python(self, value: Any) -> Any:
        text = super().to_python(value) or ""
        rows = [
            [cell.strip() for cell in row]
            for row in csv.reader(StringIO(text), skipinitialspace=True)
            if any(row)
        ]
        for number, row in enumerate(rows, 1):
            if not len(self.columns) - (self.shape == "objects") <= len(row) <= len(self.columns):
                raise forms.ValidationError(f"Line {number} must be: {', '.join(self.columns)}.")
        if self.shape == "object":
            return {key: rest if len(rest) > 1 else rest[0] for key, *rest in rows} or self.empty()
        if self.shape == "objects":
            return [
                {key: cell for key, cell in zip(self.columns, row, strict=False) if cell}
                for row in rows
            ]
        return [row if self.shape == "lists" else row[0] for row in rows] or self.empty()

    def has_changed(self, initial: Any, data: Any) -> bool:
        return (self.prepare_value(initial) or "").split() != (data or "").split()


def _cells(row: list[Any]) -> list[Any]:
    return [int(cell) if isinstance(cell, float) and cell.is_integer() else cell for cell in row]


def list_field(name: str) -> RowsField | None:
    match name:
        case "legs":
            return RowsField("leg", "track", "start or end", shape="object")
        case "ends":
            return RowsField("track", "start or end")
        case "stretches":
            return RowsField("track", "from", "to")
        case "places":
            return RowsField("track", "metres")
        case "drawing" | "alignment":
            return RowsField("metres", "x", "y")
        case "speed_limits":
            return RowsField("start", "end", "speed", "direction", shape="objects")
        case "gradients":
            return RowsField("start", "end", "permille", shape="objects")
        case "captions":
            return RowsField("text", "x", "y", shape="objects")
        case "points" | "overlap_points" | "flank":
            return RowsField("id", "position", shape="object")
        case "sections":
            return RowsField("id", shape="values", empty=lambda: None)
        case "section_names":
            return RowsField("section", "name", shape="object")
        case "serves" | "guards" | "vacant" | "conflicts" | "overlap_sections" | "omit":
            return RowsField("id", shape="values")
    return None


SETTINGS: dict[str, type[BaseModel]] = {
    "rules": Rules,
    "traffic": Traffic,
    "interfacing": Interfacing,
    "health": Health,
}


def setting_fields() -> dict[str, forms.Field]:
    """One for each rule, time and distance, with its default and its limits."""
    fields: dict[str, forms.Field] = {}
    for model in SETTINGS.values():
        for name, schema in model.model_json_schema()["properties"].items():
            options = {"help_text": schema.get("description", ""), "initial": schema["default"]}
            if schema["type"] == "boolean":
                fields[name] = forms.BooleanField(required=False, **options)
            elif "enum" in schema:
                fields[name] = forms.ChoiceField(
                    choices=[(v, v) for v in schema["enum"]], **options
                )
            elif schema["type"] == "string":
                fields[name] = forms.CharField(**options)
            else:
                kind = forms.IntegerField if schema["type"] == "integer" else forms.FloatField
                fields[name] = kind(
                    min_value=schema.get("minimum"), max_value=schema.get("maximum"), **options
                )
    return fields
