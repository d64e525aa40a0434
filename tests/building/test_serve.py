"""`hierox serve` answers real clients, follows `latest`, and refuses what it should."""

import json
import shutil
import socket
import subprocess
import threading
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from queue import Full

import pytest
import requests
from libretranslatepy import LibreTranslateAPI

from hierox_spark.serving.served import Served
from tests.servers.processes import free_port, is_listening, started, wait_for
from tests.support import HIEROX, hierox_here

SENTENCE, TRANSLATION = "Le chien le chat voit.", "The dog sees the cat."
ASKED = {"q": SENTENCE, "source": "fr", "target": "en", "api_key": "sesame"}


def point_to(folder, name):
    pointer = {"format": "hierox-latest", "format_version": 1, "version": 1, "translator": name}
    (folder / "next").write_text(json.dumps({**pointer, "model": "", "parts": [], "signature": ""}))
    (folder / "next").replace(folder / "latest")


@contextmanager
def serving(folder, key):
    port, env = free_port(), {"HIEROX_API_KEY": key}
    command = [*HIEROX, "serve", folder, "--port", port, "--max-request-bytes", 5000]
    with started(*command, env=env, stdout=subprocess.PIPE) as process:
        wait_for(lambda: is_listening(port) or process.poll() is not None)
        yield f"http://127.0.0.1:{port}"
        process.terminate()
        log = process.communicate()[0]
    assert "chien" not in log and "sesame" not in log and "Traceback" not in log


@pytest.fixture(scope="module")
def folder(built, tmp_path_factory):
    """A retraining folder. Its second version would rather copy a word than translate it."""
    folder = tmp_path_factory.mktemp("served")
    for name in ("1", "2"):
        shutil.copytree(built[0], folder / name)
    manifest = json.loads((folder / "2/manifest.json").read_text())
    manifest["weights"]["pass_through"] = 1000
    (folder / "2/manifest.json").write_text(json.dumps(manifest))
    point_to(folder, "1")
    return folder


@pytest.fixture(scope="module")
def url(folder):
    with serving(folder, "sesame") as url:
        yield url


def test_a_published_client(url):
    client = LibreTranslateAPI(url, "sesame")
    assert client.languages()[0] == {"code": "fr", "name": "French", "targets": ["en"]}
    assert client.translate(SENTENCE, "auto", "en") == TRANSLATION
    assert [client.detect(it)[0]["language"] for it in (SENTENCE, TRANSLATION)] == ["fr", "en"]


def test_weblates_requests(url):
    assert [it["code"] for it in requests.get(f"{url}/languages").json()] == ["fr", "en"]
    texts = [SENTENCE, "[X0X] le chat voit.\nOui."]
    reply = requests.post(f"{url}/translate", json=ASKED | {"q": texts}).json()
    assert reply == {"translatedText": [TRANSLATION, "[X0X] sees the cat.\nYes."]}
    assert requests.post(f"{url}/translate", data=ASKED).json() == {"translatedText": TRANSLATION}


def test_html_may_span_lines(url):
    asked = ASKED | {"q": "<p>Le chien le <b\n>chat</b>\nvoit.</p>\n", "format": "html"}
    found = requests.post(f"{url}/translate", json=asked).json()["translatedText"]
    assert found == "<p>The dog sees the <b\n>cat</b>.</p>\n"


@pytest.mark.parametrize(
    ("change", "status"),
    [
        *[({"api_key": it}, 403) for it in ("wrong", None, "é")],
        *[({"q": it}, 400) for it in (None, 3, [SENTENCE, 3])],
        *[({"target": "de"}, 400), ({"source": {}}, 400), ({"format": "pdf"}, 400)],
        *[({"q": "chien " * 1000}, 413), ({"q": "\ud800 chien"}, 200), ({"q": []}, 200)],
    ],
)
def test_bad_requests(url, change, status):
    reply = requests.post(f"{url}/translate", json=ASKED | change)
    assert reply.status_code == status and ("error" in reply.json()) == (status != 200)


def test_a_large_body_is_refused_before_it_comes(url):
    port = int(url.rpartition(":")[2])
    with socket.create_connection(("127.0.0.1", port), timeout=20) as connection:
        connection.sendall(b"POST /translate HTTP/1.1\r\nHost: a\r\nContent-Length: 999999\r\n\r\n")
        assert connection.recv(100).startswith(b"HTTP/1.1 413")
    assert requests.post(f"{url}/translate", data=iter([b"q=" + b"a" * 6000])).status_code == 413


def test_no_request_fails_while_latest_moves(url, folder):
    def answer(_=None):
        return requests.post(f"{url}/translate", json=ASKED).json()["translatedText"]

    with ThreadPoolExecutor(8) as clients:
        for name, expected in (
            ("missing", TRANSLATION),
            ("2", SENTENCE.lower()),
            ("1", TRANSLATION),
        ):
            point_to(folder, name)
            wait_for(lambda it=expected: set(clients.map(answer, range(40))) == {it}, 20)


def test_with_no_key_it_answers_only_as_loopback(built):
    assert "HIEROX_API_KEY" in hierox_here("serve", built[0], "--host", "192.0.2.1").stderr
    with serving(built[0], "") as url:
        assert requests.get(f"{url}/health").ok and requests.post(f"{url}/translate", ASKED).ok
        reply = requests.post(f"{url}/translate", ASKED, headers={"Host": "example.org"})
        assert reply.status_code == 403


def test_a_full_queue_is_refused_and_one_failure_spares_the_rest(built, monkeypatch):
    served, began, goes_on = Served(built[0], {}, 2), threading.Semaphore(0), threading.Event()
    translate = served.translator.translate_all

    def slowly(lines):
        began.release()
        goes_on.wait()
        return 1 / 0 if "fail" in lines else translate(lines)

    monkeypatch.setattr(served.translator, "translate_all", slowly)
    for _ in range(2):  # Both threads that answer are now busy.
        first = served.submit(["Oui."])
        assert began.acquire(timeout=60)
    bad, good = served.submit(["fail"]), served.submit([SENTENCE])
    with pytest.raises(Full):
        served.submit(["Oui."])
    goes_on.set()
    assert (first.result(), good.result()) == (["Yes."], [TRANSLATION])
    assert isinstance(bad.exception(), ZeroDivisionError)
