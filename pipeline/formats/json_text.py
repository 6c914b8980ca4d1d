"""From JSON text to Python values, within limits and with repeated keys kept in sight."""

import json
import re
from typing import Any

from pipeline.errors import InputError
from pipeline.formats import limits

_STRING = re.compile(r'"(?:[^"\\\n]++|\\.)*+"')


class Repeated(dict[str, Any]):
    """An object in which `key` stood twice: a plain parser would drop one value in silence."""

    key: str


def _keep_repeats(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    fields = dict(pairs)
    if len(fields) == len(pairs):
        return fields
    repeated = Repeated(fields)
    keys = sorted(key for key, _ in pairs)
    repeated.key = next(key for key, following in zip(keys, keys[1:], strict=False) if key == following)
    return repeated


def _nests_too_deep(text: str) -> bool:
    depth = 0
    for bracket in re.finditer(r"[\[\]{}]", _STRING.sub("", text[:1_000_000])):
        depth += 1 if bracket[0] in "[{" else -1
        if depth > limits.NESTING:
            return True
    return False


def load_json(source: object, text: str) -> Any:
    too_deep = InputError(source, f"brackets nest deeper than the limit of {limits.NESTING}")
    if _nests_too_deep(text):
        raise too_deep
    if text.count('"times"') > limits.OPERATIONS:
        raise InputError(source, f"more than the limit of {limits.OPERATIONS:,} operations")
    try:
        return json.loads(text, object_pairs_hook=_keep_repeats)
    except json.JSONDecodeError as error:
        cut = error.pos >= len(text.rstrip()) or error.msg.startswith("Unterminated")
        cause = "the file ends too early; is it cut short?" if cut else f"not valid JSON ({error.msg})"
        raise InputError(source, f"line {error.lineno}, column {error.colno}: {cause}") from None
    except RecursionError:
        raise too_deep from None
    except ValueError:
        raise InputError(source, "a number has thousands of digits") from None
