from django.contrib import admin
from django.contrib.auth.views import LoginView, LogoutView
from django.urls import include, path

from operator_ui.api import api
from operator_ui.views import commands, menus, pages

area = [
    path("", pages.workstation, name="workstation"),
    path("monitor/", pages.monitor, name="monitor"),
    path("command/", commands.command, name="command"),
    path("complete/", commands.complete, name="complete"),
    path("targets/", menus.targets, name="targets"),
    path("menu/", menus.menu, name="menu"),
]

urlpatterns = [
    path("", pages.areas, name="areas"),
    path("areas/<slug:area>/", include(area)),
    path("sign-in/", LoginView.as_view(), name="login"),
    path("sign-out/", LogoutView.as_view(), name="logout"),
    path("demo/<slug:token>/", pages.demo_sign_in, name="demo_sign_in"),
    path("api/v1/", api.urls),
    path("admin/", admin.site.urls),
]
