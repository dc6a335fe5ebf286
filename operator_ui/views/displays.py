"""Wall displays. The link's secret moves into a cookie, and so out of the address bar."""

from django.conf import settings
from django.core.exceptions import PermissionDenied
from django.http import HttpRequest, HttpResponse, HttpResponseRedirect
from django.urls import reverse
from django.views.decorators.cache import never_cache
from django.views.decorators.http import require_GET

from operator_ui.live.passes import DISPLAY_COOKIE
from operator_ui.models import DisplayLink
from operator_ui.views.pages import screen

_YEAR = 365 * 86_400


def _link(token: str) -> DisplayLink:
    if (link := DisplayLink.find(token)) is None or link.area.version_id is None:
        raise PermissionDenied
    return link


@require_GET
@never_cache
def follow(request: HttpRequest, token: str) -> HttpResponse:
    response = HttpResponseRedirect(path := reverse("display", args=[_link(token).area.slug]))
    secure = settings.SESSION_COOKIE_SECURE
    response.set_cookie(
        DISPLAY_COOKIE, token, _YEAR, path=path, secure=secure, httponly=True, samesite="Lax"
    )
    return response


@require_GET
@never_cache
def display(request: HttpRequest, area: str) -> HttpResponse:
    link = _link(request.COOKIES.get(DISPLAY_COOKIE, ""))
    if link.area.slug != area:
        raise PermissionDenied
    return screen(request, link.area, frozenset(), on_a_wall=True)
