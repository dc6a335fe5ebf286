"""The diagram as a picture of its own, with the station at rest."""

from html import escape

from django.conf import settings

from operator_ui.diagram.sheet import Sheet
from signalling.planning.plan import Plan
from signalling.simulator.rig import Rig


def standalone_svg(plan: Plan) -> str:
    """The plan's station must have a drawing."""
    sheet = Sheet(plan)
    style = (settings.ASSETS / "static/leverframe/diagram.css").read_text(encoding="utf-8")
    left, top, right, bottom = sheet.bounds
    return (
        f'<svg xmlns="http://www.w3.org/2000/svg" class="diagram" viewBox="{sheet.view_box}" '
        f'width="{right - left:.0f}" height="{bottom - top:.0f}">'
        f"<title>{escape(plan.station.label)}</title><style>{escape(style, quote=False)}</style>"
        f'<rect class="ground" {sheet.bounds.attributes}/>'
        f"{sheet.picture(Rig(plan).engine.state)}</svg>\n"
    )
