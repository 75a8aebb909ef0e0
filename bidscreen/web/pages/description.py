"""The API's description: as OpenAPI, and as a page made from that."""

from typing import Any

from fastapi import Response
from fastapi.responses import JSONResponse

from bidscreen.web import limits
from bidscreen.web.pages.rendering import render
from bidscreen.web.routing import EVERY_ROLE, route
from bidscreen.web.site import Visiting


@route("GET", "/openapi.json", EVERY_ROLE)
async def openapi_description(visit: Visiting) -> Response:
    return JSONResponse(visit.request.app.openapi())


@route("GET", "/docs", EVERY_ROLE)
def docs_page(visit: Visiting) -> Response:
    api = visit.request.app.openapi()

    def fields(content: dict[str, Any]) -> list[tuple[str, str, bool, str]]:
        """The name, type, need and meaning of each field of a body, or of its rows."""
        schema: dict[str, Any] = next((each.get("schema", {}) for each in content.values()), {})
        if "$ref" in schema:
            schema = api["components"]["schemas"][schema["$ref"].rpartition("/")[2]]
        schema = schema.get("items", schema)
        return [
            (name, _kind(field), name in schema.get("required", ()), field.get("description", ""))
            for name, field in schema.get("properties", {}).items()
        ]

    address = str(visit.request.base_url).rstrip("/")
    return render(visit.request, "docs.html", api=api, fields=fields, kind=_kind, limits=limits, base=address)


def _kind(schema: dict[str, Any]) -> str:
    if "enum" in schema:
        return " or ".join(schema["enum"])
    kinds = schema.get("type") or list(map(_kind, schema.get("anyOf", ())))
    return kinds if isinstance(kinds, str) else " or ".join(kinds)
