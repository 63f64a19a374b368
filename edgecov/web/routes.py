"""The HTTP routes. `/api`, `/metrics` and `/healthz` are public interfaces; `/live` belongs to the page."""

import asyncio
import mimetypes
from collections.abc import Sequence
from pathlib import Path
from typing import Annotated, Any

from prometheus_client.exposition import choose_encoder
from pydantic import BaseModel, Field, ValidationError
from starlette.applications import Starlette
from starlette.concurrency import run_in_threadpool
from starlette.exceptions import HTTPException
from starlette.requests import ClientDisconnect, Request
from starlette.responses import HTMLResponse, JSONResponse, Response
from starlette.routing import Mount, Route
from starlette.staticfiles import StaticFiles
from starlette.types import ASGIApp

from edgecov.errors import EdgecovError, MessageError
from edgecov.protocol import api
from edgecov.protocol.codec import encode, first_fault, validate
from edgecov.protocol.messages import Coordinate
from edgecov.site.frame import position_fields
from edgecov.web.answers import answer, failure, read_fields
from edgecov.web.feed import Feed
from edgecov.web.guard import CHALLENGE, Guard
from edgecov.web.layers import MapLayers
from edgecov.web.metrics import build_registry
from edgecov.web.service import KnockOut, Service
from edgecov.web.suggestions import with_views
from edgecov.web.tables import PageTables

_STATIC = Path(__file__).with_name("static")
_LONGEST_OPERATION = api.MAX_BUDGET + 60  # a what-if may have to wait for a plan to finish


class _Points(api.Arguments):
    points: list[Annotated[list[Coordinate], Field(min_length=2, max_length=2)]]


class _Tile(BaseModel):
    layer: str
    level: int = Field(ge=-2, le=40)
    column: int = Field(ge=-(2**40), le=2**40)
    row: int = Field(ge=-(2**40), le=2**40)


class _Victims(api.Arguments):
    nodes: list[str]


def build_app(
    service: Service, token: str | None, knock_out: KnockOut | None, layers: MapLayers, types: Sequence[str]
) -> ASGIApp:
    mimetypes.add_type("text/javascript", ".js")  # some systems say text/plain, which no browser runs
    public, page = _Public(service), _Page(service, knock_out, layers, types)
    routes = [
        Route("/", page.index),
        Mount("/static", StaticFiles(directory=_STATIC)),
        Route("/live/feed", page.feed),
        Route("/live/tiles/{layer}/{level}/{column}/{row}", page.tile),
        Route("/live/locate", page.locate, methods=["POST"]),
        Route("/live/place", page.place, methods=["POST"]),
        Route("/live/knock-out", page.knock_out, methods=["POST"]),
        Route("/api/status", public.status),
        Route("/api/{verb}", public.operate, methods=["GET", "POST"]),
        Route("/metrics", public.metrics),
        Route("/healthz", public.health),
    ]
    handlers = dict.fromkeys((HTTPException, MessageError, ClientDisconnect), _explain)
    return Guard(Starlette(routes=routes, exception_handlers=handlers), token)


async def _explain(_: Request, error: Exception) -> Response:
    if isinstance(error, HTTPException):
        return failure(error.status_code, error.detail, error.headers)
    return failure(400, str(error))


async def _carry_out(service: Service, verb: str, fields: dict[str, Any]) -> api.Response:
    # Shielded, so that giving up here never cancels a future that the gateway will go on to set.
    outcome = asyncio.shield(asyncio.wrap_future(service.submit(verb, fields)))
    try:
        return await asyncio.wait_for(outcome, _LONGEST_OPERATION)
    except TimeoutError:
        raise HTTPException(503, "the gateway did not answer in time") from None


class _Public:
    def __init__(self, service: Service) -> None:
        self._service = service
        self._registry = build_registry(service)

    def status(self, _: Request) -> Response:
        return Response(encode(self._service.snapshot().status), media_type="application/json")

    async def operate(self, request: Request) -> Response:
        verb = request.path_params["verb"]
        if verb not in api.OPERATIONS:
            raise HTTPException(404, f"unknown verb; the known ones are {', '.join(api.OPERATIONS)}")
        fields = await read_fields(request) if request.method == "POST" else {}
        if request.method != "POST" and not verb.startswith("get-"):
            raise HTTPException(405, f"{verb} needs POST", {"Allow": "POST"})
        if request.query_params:
            fields = _from_query(verb, dict(request.query_params)) | fields
        return answer(await _carry_out(self._service, verb, fields))

    def metrics(self, request: Request) -> Response:
        encoder, content_type = choose_encoder(request.headers.get("accept", ""))
        return Response(encoder(self._registry), headers={"Content-Type": content_type})

    async def health(self, request: Request) -> Response:
        ok, reason = self._service.health()
        body = {"ok": ok, "reason": reason} if request.scope["trusted"] else {"ok": ok}
        return JSONResponse(body, 200 if ok else 503)


def _from_query(verb: str, query: dict[str, str]) -> dict[str, Any]:
    """A query's values are all text: give them the types that the verb expects."""
    if not verb.startswith("get-"):
        raise MessageError(f"{verb} takes its arguments as JSON in the body, not in the query")
    try:
        return query | api.OPERATIONS[verb].arguments.model_validate(query, strict=False).model_dump()
    except ValidationError as error:
        raise MessageError(first_fault(error)) from None


class _Page:
    def __init__(
        self, service: Service, knock_out: KnockOut | None, layers: MapLayers, types: Sequence[str]
    ) -> None:
        self._service = service
        self._knock_out = knock_out
        self._layers = layers
        self._drawing = asyncio.Lock()  # tiles wait here, and not on threads that other requests need
        page = PageTables(layers, types, demo=knock_out is not None)
        self._feed = Feed(lambda: page.tables(service.snapshot(), service.health()))

    def index(self, request: Request) -> Response:
        """The page holds no data. It comes with the refusal too, so that it can ask for the token."""
        page = (_STATIC / "index.html").read_bytes()
        return HTMLResponse(page) if request.scope["trusted"] else HTMLResponse(page, 401, CHALLENGE)

    async def feed(self, request: Request) -> Response:
        packed = "gzip" in request.headers.get("accept-encoding", "")
        body = await self._feed.changes(request.query_params.get("since", ""), gzipped=packed)
        if body is None:
            raise HTTPException(503, "the gateway could not be read; see its log")
        return Response(body, 200, {"Content-Encoding": "gzip"} if packed else None, "application/json")

    async def tile(self, request: Request) -> Response:
        try:
            tile = _Tile.model_validate(request.path_params)
            layer = self._layers.tiled[tile.layer]
        except (ValidationError, KeyError):
            raise HTTPException(404, "the map has no such tile") from None
        try:
            async with self._drawing:
                picture = await run_in_threadpool(layer.tile, tile.level, tile.column, tile.row)
        except EdgecovError as error:
            raise HTTPException(503, str(error)) from None
        return Response(picture, media_type="image/webp") if picture else Response(status_code=204)

    async def locate(self, request: Request) -> Response:
        """Points on the page's plane, in the site's own coordinates."""
        points = validate(await read_fields(request), _Points).points
        snapshot = await run_in_threadpool(self._service.snapshot)
        if not snapshot.frame_known:
            raise HTTPException(503, "the site has no position yet: wait for a camera, or give it a map")
        frame = snapshot.site.frame
        located = {"points": frame.to_world(points).tolist(), "fields": position_fields(frame)}
        return answer(api.Response(ok=True, data=located))

    async def place(self, request: Request) -> Response:
        response = await _carry_out(self._service, "place", await read_fields(request))
        if placed := response.data:
            drawn = await run_in_threadpool(lambda: with_views(placed, self._service.snapshot()))
            response = api.Response(ok=True, data=drawn)
        return answer(response)

    async def knock_out(self, request: Request) -> Response:
        if self._knock_out is None:
            raise HTTPException(404, "only the demo's nodes can be knocked out")
        await run_in_threadpool(self._knock_out, validate(await read_fields(request), _Victims).nodes)
        return answer(api.Response(ok=True, data={}))
