"""The catalogue, against a server on loopback. Nothing here contacts the live service."""

import socket
import threading
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

import pytest

from pcabm import PCABMError
from pcabm.datasets.catalogue import CATALOGUE, download, read_entry
from tests.io.helpers import ties, values, zipped
from tests.reference import DATA, needs_data

OPEN = b'{"restricted": false}'
BOOKS = {
    "edges.csv": "# source, target\n0,1\n1,2\n",
    "nodes.csv": "# index, label, value, _pos\n0,One,l,x\n1,Two,c,x\n2,Three,n,x\n",
}
BOOKS_ZIP = "/net/polbooks/files/polbooks.csv.zip"


@pytest.fixture
def service(monkeypatch, tmp_path):
    """The server's pages, by path."""
    pages = {"/api/net/polbooks": OPEN, BOOKS_ZIP: zipped(BOOKS).data}

    class Handler(BaseHTTPRequestHandler):
        def do_GET(self):
            self.send_response(200 if self.path in pages else 404)
            self.end_headers()
            self.wfile.write(pages.get(self.path, b""))

        def log_message(self, *_):
            pass

    with ThreadingHTTPServer(("127.0.0.1", 0), Handler) as server:
        threading.Thread(target=server.serve_forever, args=(0.01,), daemon=True).start()
        monkeypatch.setenv("PCABM_CATALOGUE_URL", f"http://127.0.0.1:{server.server_port}")
        monkeypatch.setenv("PCABM_CACHE", str(tmp_path / "cache"))
        monkeypatch.setenv("no_proxy", "127.0.0.1")
        yield pages
        server.shutdown()


def test_a_download_is_readable_and_cached(service, tmp_path):
    network = download("political_books")
    assert values(network, "leaning") == {"0": "liberal", "1": "conservative", "2": "neutral"}
    assert (network.name, list(network.nodes)) == ("Political books", ["title", "leaning"])
    (cached,) = (tmp_path / "cache").iterdir()
    cached.write_bytes(b"PK\x03\x04 damaged")
    assert ties(download("political_books")) == ties(network)
    service.clear()
    assert ties(download("political_books")) == ties(network)


def test_the_law_firm_keeps_only_co_work(service):
    members = {
        "edges.csv": "# source, target, weight, layer\n0,1,1,1\n1,2,1,3\n2,1,1,3\n2,3,1,2\n",
        "nodes.csv": "# index, nodeOffice\n0,1\n1,2\n2,3\n3,1\n",
    }
    service["/api/net/law_firm"] = OPEN
    service["/net/law_firm/files/law_firm.csv.zip"] = zipped(members).data
    network = download("law_firm")
    assert ties(network) == {"1-2": 1}
    assert list(network.pairs) == ["advice", "friendship"]
    assert ties(read_entry("law_firm", zipped(members))) == ties(network)
    assert network.nodes["office"].tolist() == ["Boston", "Hartford", "Providence", "Boston"]


@pytest.mark.parametrize(
    ("path", "content", "words"),
    [
        ("/api/net/polbooks", b'{"restricted": true}', "restricted"),
        ("/api/net/polbooks", b"<html>Sign in to this network</html>", "not understood"),
        (BOOKS_ZIP, zipped(BOOKS).data[:100], "cut off"),
        (BOOKS_ZIP, b"Service paused\ntry later\n", "upload"),
        (BOOKS_ZIP, None, "404"),
    ],
    ids=["restricted", "sign-in page", "cut off", "not a zip", "gone"],
)
def test_refusals_cache_nothing(service, tmp_path, path, content, words):
    service[path] = content
    if content is None:
        del service[path]
    with pytest.raises(PCABMError, match=words):
        download("political_books")
    assert not (tmp_path / "cache").exists()


def test_offline_explains_the_manual_way(service):
    with socket.create_server(("127.0.0.1", 0)) as closed:
        port = closed.getsockname()[1]
    with pytest.raises(PCABMError, match=r"offline.*polbooks\.csv\.zip.*upload.*read_entry"):
        download("political_books", base_url=f"http://127.0.0.1:{port}")


@needs_data
@pytest.mark.parametrize(
    ("key", "folder", "size", "attribute", "levels"),
    [
        ("political_blogs", "polblogs", (1490, 16715), "leaning", {"liberal", "conservative"}),
        (
            "high_school_facebook",
            "sp_high_school_facebook",
            (329, 1437),
            "gender",
            {"female", "male"},
        ),
        ("high_school_survey", "sp_high_school_survey", (329, 406), "gender", {"female", "male"}),
    ],
)
def test_real_entries(service, key, folder, size, attribute, levels):
    entry, files = CATALOGUE[key], DATA / "files"
    members = {one.name: one.read_bytes() for one in (files / f"netzschleuder_{folder}").iterdir()}
    service[f"/api/net/{entry.dataset}"] = (files / "netzschleuder_api_karate.json").read_bytes()
    service[entry.zip_url[entry.zip_url.index("/net/") :]] = zipped(members).data
    network = download(key)
    assert (network.n_nodes, network.n_ties) == size
    assert set(network.nodes[attribute].dropna()) == levels
    for term in entry.covariates:
        assert network.attribute(term.partition("(")[2].rstrip(")")).nunique() > 1
