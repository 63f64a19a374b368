"""JSON in and out over HTTP, in the same form as over MQTT."""

from collections.abc import Mapping
from typing import Any

from starlette.exceptions import HTTPException
from starlette.requests import Request
from starlette.responses import Response

from edgecov.protocol import api
from edgecov.protocol.codec import decode_map, encode

_STATUS_OF_CODE: dict[api.ErrorCode, int] = {"bad-request": 400, "not-found": 404, "unavailable": 503}


def answer(response: api.Response) -> Response:
    status = 200 if response.ok else _STATUS_OF_CODE[response.code or "bad-request"]
    return Response(encode(response), status, media_type="application/json")


def failure(status: int, reason: str, headers: Mapping[str, str] | None = None) -> Response:
    code = next((code for code, its in _STATUS_OF_CODE.items() if its == status), "bad-request")
    body = encode(api.Response(ok=False, error=reason, code=code))
    return Response(body, status, headers, "application/json")


async def read_fields(request: Request) -> dict[str, Any]:
    """The body's map, whatever its content type, since `curl -d` calls everything a form."""
    body = bytearray()
    async for chunk in request.stream():
        body += chunk
        if len(body) > api.MAX_REQUEST_BYTES:
            raise HTTPException(413, f"the body is larger than {api.MAX_REQUEST_BYTES:,} bytes")
    return decode_map(bytes(body), max_bytes=api.MAX_REQUEST_BYTES) if body.strip() else {}
