"""Errors outside any view. Under /api/ they have the API's shape."""

from django.http import HttpRequest, HttpResponse, JsonResponse
from django.views import defaults


def _json(request: HttpRequest, detail: str, status: int) -> HttpResponse | None:
    return JsonResponse({"detail": detail}, status=status) if request.path.startswith("/api/") else None


def bad_request(request: HttpRequest, exception: Exception) -> HttpResponse:
    return _json(request, "The request is malformed, or too large.", 400) or defaults.bad_request(request, exception)


def not_found(request: HttpRequest, exception: Exception) -> HttpResponse:
    return _json(request, "There is no such route.", 404) or defaults.page_not_found(request, exception)


def server_error(request: HttpRequest) -> HttpResponse:
    return _json(request, "The server failed. Its log says why.", 500) or defaults.server_error(request)
