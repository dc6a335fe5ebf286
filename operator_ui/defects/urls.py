from django.urls import path

from operator_ui.defects import views

app_name = "defects"

urlpatterns = [
    path("", views.log, name="log"),
    path("new/", views.new, name="new"),
    path("from-evidence/", views.from_evidence, name="from_evidence"),
    path("<int:number>/", views.report, name="report"),
    path("attachments/<int:number>/", views.download, name="attachment"),
]
