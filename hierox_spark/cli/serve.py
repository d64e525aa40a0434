"""`hierox serve`."""

import os
from ipaddress import ip_address
from typing import Any

import click

from hierox_spark.cli.flags import Command, flags
from hierox_spark.errors import HieroxError, InputError
from hierox_spark.settings.translating import Serving

_KEY = "HIEROX_API_KEY"


@click.command(cls=Command)
@click.argument("folders", nargs=-1, required=True)
@flags(Serving)
def command(folders: tuple[str, ...], **values: Any) -> None:
    """Serve translators over HTTP, by the API of LibreTranslate.

    Each of FOLDERS is the output of `hierox build`, or a retraining folder, whose `latest` is
    followed. If HIEROX_API_KEY is set, requests must give it as api_key. It must be set unless
    --host is on loopback.

    \b
    Example:
      hierox serve de-en fr-en --port 5000
    """
    settings, key = Serving.take(values), os.environ.get(_KEY) or None
    if key is None and not _is_loopback(settings.host):
        raise InputError(f"others could reach {settings.host}. Set {_KEY}, or leave out --host.")
    try:
        import uvicorn

        from hierox_spark.serving.app import app_for
    except ImportError:
        raise InputError("serve needs more libraries. Install hierox's serve extra.") from None
    from hierox_spark.serving.served import Served

    served = [Served(it, {"glossary": settings.glossary}, settings.max_waiting) for it in folders]
    if len({tuple(it.languages) for it in served}) < len(served):
        raise InputError("two of these translators have the same languages. Leave one out.")
    app = app_for(served, key, settings.max_request_bytes, settings.host)
    try:
        uvicorn.run(
            app, host=settings.host, port=settings.port, access_log=False, server_header=False
        )
    except SystemExit:
        raise HieroxError(
            f"port {settings.port} cannot be listened on. Give another --port."
        ) from None


def _is_loopback(host: str) -> bool:
    try:
        return ip_address(host).is_loopback
    except ValueError:
        return host == "localhost"
