"""The page's files, and the policy that lets a browser run those and nothing else."""

import re
from base64 import b64encode
from functools import cache
from hashlib import sha256
from html import escape
from importlib.metadata import distribution
from pathlib import Path
from string import Template
from typing import get_args

from stream.engine.incidents.record import Kind

STATIC = Path(__file__).with_name("static")

_IMPORT = re.compile(r'^import [^;]* from "\./([\w.-]+)";\n', re.MULTILINE)
_EXPORT = re.compile(r"^export ", re.MULTILINE)
_STYLES = ("theme.css", "layout.css", "series.css", "incidents.css")


@cache
def plotly() -> str:
    """Plotly's JavaScript, found without importing its Python."""
    path = distribution("plotly").locate_file("plotly/package_data/plotly.min.js")
    return Path(str(path)).read_text(encoding="utf-8")


@cache
def live_page() -> tuple[str, str]:
    """The live page and its Content-Security-Policy."""
    styles = "".join(f'<link rel="stylesheet" href="static/{name}">' for name in _STYLES)
    scripts = '<script type="module" src="static/live.js"></script>'
    policy = _policy("'self'", "'self'") + "; connect-src 'self'; frame-ancestors 'self'"
    return _page("StepAhead", "live", styles, scripts), policy


def report_page(title: str, data: bytes) -> str:
    """One file that holds the styles, the code and `data`, which is JSON."""
    style = "".join(map(_read, _STYLES))
    code = [plotly(), _joined("report.js", set())]
    policy = _policy(" ".join(map(_digest, code)), _digest(style))
    head = f'<meta http-equiv="Content-Security-Policy" content="{policy}"><style>{style}</style>'
    # With no "<" left in it, no name can end the element.
    text = data.decode().replace("<", "\\u003c")
    scripts = (
        f'<script type="application/json" id="data">{text}</script>\n'
        f'<script>{code[0]}</script>\n<script type="module">{code[1]}</script>'
    )
    return _page(f"{title} · StepAhead", "report", head, scripts)


def _page(title: str, mode: str, head: str, scripts: str) -> str:
    # Plotly adds styles for maps, which the policy would refuse, unless their id is taken.
    taken = re.findall(r'getElementById\("([0-9a-f]{64})"\)', plotly())
    head += "".join(f'<style id="{name}"></style>' for name in taken)
    page = Template(_read("page.html"))
    kinds = "".join(f'<option value="{kind}">{kind.title()}</option>' for kind in get_args(Kind))
    return page.substitute(title=escape(title), mode=mode, head=head, kinds=kinds, scripts=scripts)


def _policy(scripts: str, styles: str) -> str:
    # Plotly makes an empty style element, and fills it through the CSS object model.
    return (
        f"default-src 'none'; script-src {scripts}; style-src {styles} {_digest('')}; "
        "img-src data:; base-uri 'none'; form-action 'none'"
    )


def _joined(name: str, seen: set[str]) -> str:
    """A module after those it imports, as one script. Their top-level names must all differ."""
    if name in seen:
        return ""
    seen.add(name)
    source = _read(name)
    imported = "".join(_joined(other, seen) for other in _IMPORT.findall(source))
    return imported + _EXPORT.sub("", _IMPORT.sub("", source))


def _digest(text: str) -> str:
    return f"'sha256-{b64encode(sha256(text.encode()).digest()).decode()}'"


def _read(name: str) -> str:
    return (STATIC / name).read_text(encoding="utf-8")
