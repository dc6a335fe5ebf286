"""The JSON API. Its OpenAPI page is at /api/v1/docs."""

from operator_ui.api.endpoints import api

__all__ = ["api"]
