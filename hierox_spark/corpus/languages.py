"""Know a language in every spelling: `de`, `deu`, `ger`, `deu_Latn`, `de-AT`, `German`, `Deutsch`.

The codes and names are those of CLDR, through langcodes.
"""

import re
from collections.abc import Iterable
from enum import IntEnum
from functools import lru_cache
from typing import NamedTuple

_TAG = re.compile(r"[a-z]{2,3}([_-]([a-z]{4}|[a-z]{2}|[0-9]{3})){0,2}([_-]x[_-]\w+)?", re.I | re.A)
_NAME = re.compile(r"[^\d.:;!?]{2,40}")
_CUSTOMARY = {"jp": "ja", "cn": "zh", "cz": "cs", "zhs": "zh-Hans", "zht": "zh-Hant"}
_SAME = {"nb": "no"}
_ENOUGH_LETTERS = 15_000
CLEAR_LAG, CLEAR_LETTERS = 0.05, 300
"""In a text of so many letters, a language that lags so far is ruled out."""


class LanguageTag(NamedTuple):
    """A language, and as much of its variety as the name tells.

    Attributes:
        code: the shortest code, such as "de".
        family: that of its macrolanguage, such as "zh" for "cmn", or else `code`.
        script, region: as they were named, or "".
        usual_script, usual_region: the same, or else the likeliest.
        written: whether CLDR knows of people who write it. Most other codes, such as "key" and
            "url", are accidents.
    """

    code: str
    family: str
    script: str
    region: str
    usual_script: str
    usual_region: str
    written: bool


class Fit(IntEnum):
    """How well a name in a file answers to the language that is asked for. The least is best."""

    SAME_NAME = 0
    SAME_VARIETY = 1
    A_VARIETY = 2
    NO_REGION = 3
    OTHER_REGION = 4
    NONE = 5


@lru_cache(maxsize=4096)
def language_of(name: str) -> LanguageTag | None:
    """Return the language that a tag or a name stands for, if any."""
    import langcodes

    name = _CUSTOMARY.get(name.strip().lower(), name.strip())
    try:
        if _TAG.fullmatch(name) and name.lower() not in ("und", "mul", "zxx"):
            found = langcodes.get(name)
            if not langcodes.tag_is_valid(found.language or ""):
                return None
        elif _NAME.fullmatch(name) and (len(name) > 3 or not name.isascii()):
            found = langcodes.find(name.replace("_", " "))
        else:
            return None
    except (LookupError, ValueError):
        return None
    code, family = found.language or "", found.prefer_macrolanguage().language or ""
    usual = found.maximize()
    written = langcodes.get(family).writing_population() > 0 or family in ("la", "eo", "grc")
    if not written and not _TAG.fullmatch(name):  # names are matched by their beginning
        return None
    variety = (found.script, found.territory, usual.script, usual.territory)
    script, region, usual_script, usual_region = (each or "" for each in variety)
    family = _SAME.get(family, family)
    return LanguageTag(code, family, script, region, usual_script, usual_region, written)


def code_of(name: str) -> str:
    """Return "de" for any spelling of German. A name that is not known keeps its first part."""
    language = language_of(name)
    return language.family if language else re.split(r"[_-]", name.lower())[0]


@lru_cache(maxsize=4096)
def fit(wanted: str, name: str) -> Fit:
    """Return how well `name` answers to `wanted`. Another script never does."""
    if wanted.lower().replace("_", "-") == name.lower().replace("_", "-"):
        return Fit.SAME_NAME
    asked, found = language_of(wanted), language_of(name)
    if asked is None or found is None:
        return Fit.A_VARIETY if wanted.lower() == code_of(name) else Fit.NONE
    if asked.family != found.family:
        return Fit.NONE
    if (asked.code, asked.script, asked.region) == (found.code, found.script, found.region):
        return Fit.SAME_VARIETY
    if (asked.script or asked.region) and asked.usual_script != found.usual_script:
        return Fit.NONE
    if asked.region in ("", found.usual_region):
        return Fit.A_VARIETY
    return Fit.OTHER_REGION if found.region else Fit.NO_REGION


def best_fits(wanted: str, names: Iterable[str], worst: Fit = Fit.OTHER_REGION) -> list[int]:
    """Return the indexes of the names that answer best to `wanted`."""
    fits = [fit(wanted, name) for name in names]
    best = min([*fits, worst])
    return [at for at, each in enumerate(fits) if each == best]


def language_lags(text: str) -> dict[str, float]:
    """Return by what share each language's score for `text` lags the best, the likeliest first.

    In a language that py3langid knows, the runner-up lags by 5 to 15%, and seldom so far in others.
    """
    from py3langid import rank

    ranking, lags = rank(text[:_ENOUGH_LETTERS]), dict[str, float]()
    best = ranking[0][1]
    for name, score in ranking:
        lags.setdefault(code_of(name), (best - score) / abs(best))
    return lags
