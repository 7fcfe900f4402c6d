"""The API's reference, which is `openapi.json` set for reading."""

from typing import Any

from fastapi import Request, Response

from tourq.web.pages.rendering import page, router


@router.get("/reference")
def reference(request: Request) -> Response:
    document = request.app.openapi()
    operations = [
        {"method": method.upper(), "path": path, **operation}
        for path, by_method in document["paths"].items()
        for method, operation in by_method.items()
    ]
    schemas = document["components"]["schemas"]
    return page(request, "reference", operations=operations, schemas=schemas, kinds=_kinds)


def _kinds(schema: dict[str, Any]) -> list[tuple[str, str | None]]:
    """Describe what a value may be. Each alternative is a text, and any schema that follows it."""
    if "$ref" in schema:
        return [("", schema["$ref"].rpartition("/")[2])]
    if "anyOf" in schema:
        return list(dict.fromkeys(kind for each in schema["anyOf"] for kind in _kinds(each)))
    if "enum" in schema:
        return [(f"“{value}”", None) for value in schema["enum"]]
    if schema.get("format") == "binary":
        return [("file", None)]
    types = schema.get("type", "anything")
    if types == "array" and schema.get("items"):
        return [(f"list of {text}", name) for text, name in _kinds(schema["items"])]
    return [(each, None) for each in ([types] if isinstance(types, str) else types)]
