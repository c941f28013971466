"""Explorers to test: in this process, and as a user starts one."""

import re
import sqlite3
from contextlib import closing, contextmanager
from decimal import Decimal
from html import unescape
from html.parser import HTMLParser

from commands.web.access import Access
from commands.web.app import create_app
from commands.web.explorer import Explorer, OfficialFiles
from ledger.log import Log
from tests.support.launcher import Forked

NAME = '=1+1"><script>alert(1)</script>{{7*7}}'
REASON = "@SUM(A1)<img src=x onerror=alert(2)>"
ACTOR = "+<marquee>mallory"
_LABELS = ("title", "placeholder", "aria-label", "data-label", "data-labels", "data-copy")
_DOCUMENTS = ("format=xlsx", "/api/report", "/api/workpaper")  # Slow, and no pages. See test_downloads.py.
_CODE = ("code", "pre", "style")


@contextmanager
def client_of(path, access=None, official=None, lang=None, claims=()):
    with closing(Log.open(str(path))) as log:
        explorer = Explorer(log, claims, official=official and OfficialFiles([official], Decimal(1)))
        try:
            explorer.start()
            explorer.audit.wait()
            client = create_app(explorer, access or Access(), lang).test_client()
            client.explorer = explorer
            yield client
        finally:
            explorer.stop()


@contextmanager
def served(path, *options, **variables):
    """Gives the URL that `serve` prints."""
    server = Forked("serve", path, "--port", 0, *options, **variables)
    try:
        yield server.stdout.readline().strip()
    finally:
        server.kill()
        server.outcome()


def position_of(client, action_id):
    return client.get(f"/api/events?id={action_id}").json["rows"][0]["position"]


def change_a_byte(path, position):
    with closing(sqlite3.connect(path)) as db, db:
        for (name,) in db.execute("SELECT name FROM sqlite_master WHERE type = 'trigger'").fetchall():
            db.execute(f"DROP TRIGGER {name}")
        where = f"WHERE originator_version = {position}"
        [(state,)] = db.execute(f"SELECT state FROM stored_events {where}")
        db.execute(f"UPDATE stored_events SET state = ? {where}", [state.replace(b"demo", b"dem0", 1)])


class Parsed(HTMLParser):
    """A page's tags, attributes, links and text. `prose` is what a person reads: text but code, and labels."""

    def __init__(self, html):
        super().__init__()
        self.tags, self.attributes, self.links, self._text = [], set(), [], []
        self._prose, self._in_code = [], 0
        self.feed(html)
        self.prose = " ".join(self._prose)
        self.text = " ".join(" ".join(self._text).split())

    def handle_starttag(self, tag, attrs):
        self.tags.append(tag)
        self.attributes |= {name for name, _ in attrs}
        self.links += [value for name, value in attrs if name in ("href", "src")]
        self._prose += [value for name, value in attrs if name in _LABELS]
        self._in_code += tag in _CODE

    def handle_endtag(self, tag):
        self._in_code -= tag in _CODE

    def handle_data(self, data):
        if self.tags[-1:] != ["style"]:
            self._text.append(data)
        if not self._in_code:
            self._prose.append(data)


def links_in(html):
    """As `Parsed` gives them, but ten times as fast."""
    return [unescape(link) for link in re.findall(r'<[^<>]* (?:href|src)="([^"]*)"', html)]


def settled(client, url):
    """Waits, as a page does by refreshing itself, for what is being worked out."""
    while True:
        with client.get(url) as response:
            if b'http-equiv="refresh"' not in response.get_data():
                return response


def text_of(client, url, status=200):
    response = settled(client, url)
    assert response.status_code == status, response.text
    return Parsed(response.text).text


def crawl(client, start="/", each=2, staying=""):
    """Follows links, up to `each` of one shape, that hold `staying`. Gives every URL with its response."""
    queue, seen, shapes = [start], {start}, {}
    for url in queue:
        response = settled(client, url)
        yield url, response
        for link in links_in(response.text) if response.mimetype == "text/html" else ():
            if any(part in link for part in _DOCUMENTS):
                continue
            link = link.partition("#")[0]
            path, _, query = link.partition("?")
            parts = path.split("/")
            named = 3 if path.startswith("/api/") else 2
            names = {pair.partition("=")[0] for pair in query.split("&")}
            shape = (*parts[:named], len(parts), *parts[named + 1 :], *sorted(names - {"as_of", "known_at"}))
            if link and staying in link and link not in seen and shapes.get(shape, 0) < each:
                seen.add(link)
                shapes[shape] = shapes.get(shape, 0) + 1
                queue.append(link)
