"""The routes. No text of a request reaches the log."""

import asyncio
import json
import secrets
from collections.abc import Sequence
from itertools import islice
from queue import Full
from typing import Any
from urllib.parse import parse_qs

from fastapi import FastAPI, Request
from fastapi.responses import JSONResponse
from starlette.exceptions import HTTPException

from hierox_spark.corpus.languages import best_fits
from hierox_spark.runtime.progress import log
from hierox_spark.serving.served import Served

_LOOPBACK_NAMES = ("localhost", "127.0.0.1", "::1")


def app_for(translators: Sequence[Served], key: str | None, most_bytes: int, host: str) -> FastAPI:
    """Return the application. With no `key`, it answers only under the names of loopback."""
    app = FastAPI(openapi_url=None)

    async def fields_of(request: Request) -> dict[str, Any]:
        if key is None and request.url.hostname not in (*_LOOPBACK_NAMES, host):
            raise HTTPException(403, "this server has no API key, so it answers only as localhost")
        fields = await _fields(request, most_bytes)
        given = str(fields.get("api_key", "")).encode(errors="replace")
        if key is not None and not secrets.compare_digest(given, key.encode()):
            raise HTTPException(403, "the API key is missing or wrong")
        texts = fields["q"] if isinstance(fields.get("q"), list) else [fields.get("q")]
        if not all(isinstance(text, str) for text in texts):
            raise HTTPException(400, "q must be a string, or a list of strings")
        return fields | {"texts": [str(it).encode(errors="replace").decode() for it in texts]}

    @app.exception_handler(HTTPException)
    async def refusal(_: Request, error: HTTPException) -> JSONResponse:
        return JSONResponse({"error": error.detail}, error.status_code)

    @app.get("/health")
    async def health() -> dict[str, str]:
        return {"status": "ok"}

    @app.api_route("/languages", methods=["GET", "POST"])
    async def languages() -> list[dict[str, Any]]:
        pairs = [each.languages for each in translators]
        return [
            {"code": code, "name": _name_of(code), "targets": [e for f, e in pairs if f == code]}
            for code in dict.fromkeys(code for pair in pairs for code in pair)
        ]

    @app.post("/detect")
    async def detect(request: Request) -> list[dict[str, Any]]:
        return _detected(translators, " ".join((await fields_of(request))["texts"]), (0, 1))[:1]

    @app.post("/translate")
    async def translate(request: Request) -> JSONResponse:
        fields, reply = await fields_of(request), dict[str, Any]()
        texts, source, form = fields["texts"], str(fields.get("source")), fields.get("format")
        is_list = isinstance(fields["q"], list)
        if form not in (None, "", "text", "html"):
            raise HTTPException(400, "format must be text or html")
        fitting = _fitting(translators, 1, str(fields.get("target")))
        if source == "auto" and fitting:
            detected = _detected(fitting, " ".join(texts), (0,))[0]
            source = detected["language"]
            reply["detectedLanguage"] = [detected] * len(texts) if is_list else detected
        if not (fitting := _fitting(fitting, 0, source)):
            raise HTTPException(400, "these languages are not served. See /languages")
        found = await _translated(fitting[0], texts, form == "html")
        return JSONResponse({"translatedText": found if is_list else found[0], **reply})

    return app


async def _fields(request: Request, most_bytes: int) -> dict[str, Any]:
    """Read JSON or a form. A body that is too large is refused before it has all come."""
    too_large = HTTPException(413, f"a request may have {most_bytes:,} bytes at most")
    if int(request.headers.get("content-length", 0)) > most_bytes:
        raise too_large
    body = bytearray()
    async for piece in request.stream():
        body += piece
        if len(body) > most_bytes:
            raise too_large
    try:
        if "json" in request.headers.get("content-type", ""):
            return dict(json.loads(body))
        query = f"{request.url.query}&{body.decode()}"
        form = parse_qs(query, keep_blank_values=True, errors="strict")
        return {name: it if len(it) > 1 else it[0] for name, it in form.items()}
    except (ValueError, TypeError, RecursionError):
        raise HTTPException(400, "the body must be a JSON object or a form, in UTF-8") from None


async def _translated(translator: Served, texts: list[str], is_html: bool) -> list[str]:
    """In HTML, a sentence or a tag may go on in the next line."""
    lines = [[text] if is_html else text.split("\n") for text in texts]
    try:
        answer = translator.submit([line for each in lines for line in each])
        found = iter(await asyncio.wrap_future(answer))
    except Full:
        raise HTTPException(429, "too many requests are waiting. Try again") from None
    except Exception as error:
        log.error("a request has failed, with %s", type(error).__name__)
        raise HTTPException(500, "the text could not be translated") from None
    return ["\n".join(islice(found, len(each))) for each in lines]


def _fitting(translators: Sequence[Served], side: int, code: str) -> list[Served]:
    return [translators[at] for at in best_fits(code, [it.languages[side] for it in translators])]


def _detected(
    translators: Sequence[Served], text: str, sides: Sequence[int]
) -> list[dict[str, Any]]:
    """Rank the languages by the share of the text's words that their corpora have."""
    shares = {
        each.languages[side]: each.known_share(text[:2000], side)
        for each in translators
        for side in sides
    }
    ranked = sorted(shares, key=lambda code: -shares[code])
    return [{"language": code, "confidence": round(100 * shares[code])} for code in ranked]


def _name_of(code: str) -> str:
    from langcodes import Language, tag_is_valid

    return Language.get(code).display_name() if tag_is_valid(code) else code
