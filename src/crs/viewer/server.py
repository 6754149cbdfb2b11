"""The viewer's server: its routes, its errors, and its start."""

import atexit
import json
import logging
import os
import secrets
import signal
import socket
import sys
import threading
import webbrowser
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Any

import uvicorn
from pydantic import ValidationError
from starlette.applications import Starlette
from starlette.concurrency import run_in_threadpool
from starlette.requests import Request
from starlette.responses import HTMLResponse, JSONResponse, Response
from starlette.routing import Mount, Route
from starlette.staticfiles import StaticFiles

from crs.compute.parallel import set_threads
from crs.core.messages import CrsError, held_messages
from crs.viewer import edits, gathers, operators, runs, sections, velocities
from crs.viewer.findings import findings
from crs.viewer.guard import Guard
from crs.viewer.line import NotMade, OpenLine, signature
from crs.viewer.panels import Asked, Panel, plain

STATIC = Path(__file__).parent / "static"
LARGEST_REQUEST = 20_000_000  # bytes, which hold an edit of every first break of a long line
WATCHED = (".nc", ".csv", ".json", ".npy", "plan.npz")  # results whose change the page follows


def survey_map(line: OpenLine, asked: Asked) -> dict[str, Any]:
    """What stays the same while the field files and their geometry do."""
    _, stations, grid = line.raw.geometry
    places = {kind: table[["easting", "northing"]].round(2) for kind, table in stations.groupby("kind")}
    return {"name": line.config.name, "is_volume": grid.is_volume, "x": grid.x[[0, -1]], **places}


def state(line: OpenLine, asked: Asked) -> dict[str, Any]:
    """What a run or an edit may change."""
    return {
        "results": sections.catalogue(line),
        "runs": runs.kept_runs(line),
        "edits": edits.all_edits(line),
        "findings": findings(line),
    }


def application(line: OpenLine, runner: runs.Runner, token: str) -> Guard:
    one_at_a_time = threading.Lock()

    def status(line: OpenLine, asked: Asked) -> dict[str, Any]:
        """The run's progress, and a `mark` that changes with the results, whoever makes them."""
        folders = line.folder, line.folder / "traces", line.folder / "stack"
        files = sorted(path for each in folders for path in each.glob("[!.]*") if path.name.endswith(WATCHED))
        return runner.status() | {"mark": str(hash(signature(line.path, *files)))}

    def route(method: str, name: str, model: type[Asked], function: Callable[[OpenLine, Any], Any]) -> Route:
        def answer(asked: Asked) -> Response:
            # The run repeats the library's warnings, and the page shows those.
            with one_at_a_time, held_messages():
                found = function(line, asked)
            if isinstance(found, Panel):
                return Response(found.packed(), media_type="application/octet-stream")
            return JSONResponse(plain(found))

        async def endpoint(request: Request) -> Response:
            try:
                given = dict(request.query_params) if method == "GET" else await _body(request)
                return await run_in_threadpool(answer, model.model_validate(given))
            except Exception as error:
                return _refusal(error)

        return Route(f"/api/{name}", endpoint, methods=[method])

    async def page(request: Request) -> Response:
        return HTMLResponse((STATIC / "index.html").read_text("utf-8").replace("TOKEN", token))

    inner = [
        route("GET", "map", Asked, survey_map),
        route("GET", "state", Asked, state),
        route("GET", "status", Asked, status),
        route("GET", "gather", gathers.GatherAsked, gathers.gather),
        route("GET", "spectrum", gathers.SpectrumAsked, gathers.spectrum),
        route("GET", "section", sections.SectionAsked, sections.section),
        route("GET", "image_gather", sections.ImageGatherAsked, sections.image_gather),
        route("GET", "picks", Asked, sections.tomography_picks),
        route("GET", "operator", operators.OperatorAsked, operators.operator_panel),
        route("GET", "semblance", velocities.AnalysisAsked, velocities.semblance),
        route("GET", "corrected", velocities.CorrectedAsked, velocities.corrected),
        route("POST", "edits", edits.SaveAsked, edits.save),
        route("POST", "run", runs.RunAsked, runner.run),
        route("POST", "preview", runs.PreviewAsked, runner.preview),
        route("POST", "cancel", Asked, lambda line, asked: runner.cancel()),
        route("POST", "keep", runs.KeepAsked, runs.keep),
        Mount("/static", StaticFiles(directory=STATIC)),
    ]
    return Guard(Starlette(routes=[Route("/", page), Mount(f"/{token}", routes=inner)]), token)


def serve(line: OpenLine, port: int, opens_browser: bool) -> None:
    """Serve until Ctrl-C, which also cancels a run that the page has started."""
    set_threads(line.cores)
    gathers.gathers_of(line, "shot")  # so that a fault of the config or the data ends the command
    try:
        listener = socket.create_server(("127.0.0.1", port))
    except OSError as error:
        raise CrsError(
            f"Port {port} cannot be used: {os.strerror(error.errno or 0)}. Give another `--port`."
        ) from None
    listener.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)  # or each answer would wait for 40 ms
    token, runner = secrets.token_urlsafe(24), runs.Runner()
    port = listener.getsockname()[1]
    link = f"http://127.0.0.1:{port}/?token={token}"
    print(f"The viewer runs until you press Ctrl-C. Open this link:\n{link}", flush=True)
    # Without a screen, Python would start a browser in the terminal.
    has_screen = sys.platform != "linux" or {"DISPLAY", "WAYLAND_DISPLAY", "BROWSER"} & os.environ.keys()
    if opens_browser and has_screen:
        threading.Thread(target=webbrowser.open, args=[link], daemon=True).start()
    else:
        print(f"From another machine, first run: ssh -L {port}:127.0.0.1:{port} THIS_MACHINE", flush=True)
    app = application(line, runner, token)
    config = uvicorn.Config(app, log_level="error", lifespan="off", ws="none", proxy_headers=False)
    with listener, suppress(KeyboardInterrupt):
        server = uvicorn.Server(config)
        _cancelling_at_exit(runner)
        server.run([listener])


def _cancelling_at_exit(runner: runs.Runner) -> None:
    """A run has a session of its own, so no signal to the viewer reaches it."""
    atexit.register(runner.close)
    for number in (signal.SIGTERM, signal.SIGHUP):
        signal.signal(number, lambda *_: sys.exit(0))


async def _body(request: Request) -> Any:
    if request.headers.get("content-type", "").partition(";")[0] != "application/json":
        raise CrsError("The request must be JSON, with the type application/json.")
    content = bytearray()
    async for chunk in request.stream():
        content += chunk
        if len(content) > LARGEST_REQUEST:
            raise CrsError(f"The request has over {LARGEST_REQUEST:,} bytes.")
    try:
        return json.loads(content)
    except (ValueError, RecursionError):
        raise CrsError("The request is no valid JSON.") from None


def _refusal(error: Exception) -> Response:
    if isinstance(error, ValidationError):
        first = error.errors()[0]
        name = next((str(part)[:40] for part in first["loc"]), "request")
        return JSONResponse({"error": f"`{name}`: {first['msg'].removeprefix('Value error, ')}."}, 400)
    if isinstance(error, NotMade):
        return JSONResponse({"error": str(error), "target": error.target}, 404)
    if isinstance(error, CrsError):
        return JSONResponse({"error": str(error)}, 409 if isinstance(error, edits.Conflict) else 400)
    if isinstance(error, OSError) and error.strerror:
        return JSONResponse({"error": f"{error.filename or 'A file'}: {error.strerror}."}, 400)
    logging.getLogger("uvicorn.error").error("The viewer could not answer.", exc_info=error)
    text = f"This is a bug in crs-imaging: {type(error).__name__}: {error}. The terminal has the details."
    return JSONResponse({"error": text}, 500)
