"""Checking a document against a JSON Schema, in bounded time.

Through references, a short schema can have the validator try 2⁶⁴ ways to fit a short document. So
each reference is put behind a keyword of ours, which counts the visits and then bars the way.
"""

import threading
from typing import Any
from urllib.parse import urljoin

import jsonschema_rs

from stream.messages.registry.schema import MisfitError, SchemaError
from stream.messages.rejection import UnusableError, quoted

_BASE = "json-schema:///"
_BACKTRACKS = 100_000
_VISITS, _VISITS_A_BYTE = 1000, 8
"""How many references any document may follow, and how many more for each of its bytes."""
_EXPLAINED_BYTES = 4096
"""The validator's account of a misfit copies the document for each fault."""
_TURNSTILE = "stepahead-turnstile"
_REFERENCES = "$ref", "$dynamicRef", "$recursiveRef"
_WITHOUT_IF = "draft-04", "draft-06"

_visits = threading.local()


class _Turnstile:
    def __init__(self, *_: object) -> None:
        pass

    def validate(self, _: object) -> None:
        _visits.left -= 1
        if _visits.left < 0:
            raise ValueError


class Checker:
    def __init__(self, top: Any, others: dict[str, Any]) -> None:
        self._others = others
        # As in Confluent's registry, a schema that does not name its draft is of the seventh.
        self._draft = _draft(top)
        make = jsonschema_rs.validator_for if self._draft else jsonschema_rs.Draft7Validator
        try:
            self._validator = make(
                _guarded(top, self._draft),
                retriever=self._retrieve,
                keywords={_TURNSTILE: _Turnstile},
                validate_formats=False,
                pattern_options=jsonschema_rs.FancyRegexOptions(backtrack_limit=_BACKTRACKS),
            )
        except (ValueError, jsonschema_rs.ReferencingError) as error:
            cause = str(error).partition("\n")[0]
            raise SchemaError(f"it is not a valid JSON Schema ({cause})") from None

    def check(self, document: Any, size: int) -> None:
        _visits.left = _VISITS + _VISITS_A_BYTE * size
        try:
            fits = self._validator.is_valid(document)
            if _visits.left < 0:
                detail = "checking the payload against its schema takes too many steps"
                raise UnusableError("too_large", detail)
            if not fits and size <= _EXPLAINED_BYTES:
                _visits.left = _VISITS
                self._validator.validate(document)
        except jsonschema_rs.ValidationError as error:
            path = ".".join(map(str, error.instance_path))
            place = f"at {quoted(path)}, " if path else ""
            raise MisfitError(place + error.message) from None
        except UnicodeError:
            raise UnusableError("not_utf8", "a string is not valid Unicode") from None
        if not fits:
            raise MisfitError("it is too large to say where")

    def _retrieve(self, address: str) -> Any:
        """Only what the registry gave: a schema must not make us open a file or an address."""
        names = [name for name in self._others if address == urljoin(_BASE, name)]
        names += [name for name in self._others if address.endswith("/" + name.lstrip("./"))]
        if not names:
            raise LookupError("it is not among the schema's references")
        schema = self._others[names[0]]
        return _guarded(schema, _draft(schema) or self._draft)


def _draft(schema: Any) -> str:
    return str(schema.get("$schema", "")) if isinstance(schema, dict) else ""


def _guarded(schema: Any, draft: str) -> Any:
    """The schema with each reference behind the turnstile."""
    if isinstance(schema, list):
        return [_guarded(each, draft) for each in schema]
    if not isinstance(schema, dict):
        return schema
    kept = {key: _guarded(inner, draft) for key, inner in schema.items()}
    for key in _REFERENCES:
        if isinstance(kept.get(key), str) and isinstance(kept.get("allOf", []), list):
            reference, is_open = {key: kept.pop(key)}, {_TURNSTILE: True}
            guard: dict[str, Any] = {"if": is_open, "then": reference}
            if any(name in draft for name in _WITHOUT_IF):
                guard = {"anyOf": [{"not": is_open}, reference]}
            kept["allOf"] = [*kept.get("allOf", []), guard]
    return kept
