"""Show a URL without its password and its query, which may be a signature."""

import re

_CHAINED = re.compile(r"::(?=\w+(?:::|://))")
# A password may hold any character, so it runs to the last @. In Azure, a container stands there.
_CREDENTIALS = re.compile(r"^(?![a-z0-9-]+@\w+\.(dfs|blob)\.core\.)([^/]*:.*|[^/]*)@", re.DOTALL)


def without_secrets(url: str) -> str:
    """Return a path as it is, and a URL or a chain of them as it may be shown."""
    return "::".join(map(_shown, _CHAINED.split(url)))


def _shown(url: str) -> str:
    scheme, separator, rest = url.partition("://")
    place = _CREDENTIALS.sub("", rest)
    if re.search(r"\?.*=", rest.removesuffix(place)):
        place = "..."  # The last @ may be in the query, so what follows it may be secret too.
    return scheme + separator + place.partition("?")[0]
