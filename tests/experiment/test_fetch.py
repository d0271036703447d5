"""`fetch`, against a server of our own on the loopback address."""

import http.server
import io
import threading
import zipfile

import pytest
from support import DATA, command

import rcpsp_jax as rj

INSTANCE = (DATA / "sample120.sm").read_bytes()
NEW, OLD = "/download_dataset.php?set=j120&mode=sm&format=zip", "/files/j120.sm.zip"
LIST, OLD_LIST = "/download_solution.php?set=j120&mode=sm&type=hrs", "/files/j120hrs.sm"
SOLUTIONS = b"Par Inst Makespan\n1 1 100\n"


def zipped(files):
    with zipfile.ZipFile(data := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in files.items():
            archive.writestr(name, content)
    return data.getvalue()


@pytest.fixture
def fetch(tmp_path, monkeypatch):
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    monkeypatch.setenv("RCPSP_JAX_CACHE", str(tmp_path / "cache"))
    site = {}

    class Handler(http.server.BaseHTTPRequestHandler):
        def do_GET(self):
            self.send_response(200 if self.path in site else 404)
            self.end_headers()
            self.wfile.write(site.get(self.path, b""))

        def log_message(self, *_):
            pass

    def run(pages, name="j120"):
        site.clear()
        site.update(pages)
        return command("fetch", name, "--base-url", f"http://127.0.0.1:{server.server_port}")

    with http.server.HTTPServer(("127.0.0.1", 0), Handler) as server:
        threading.Thread(target=server.serve_forever, args=(0.01,), daemon=True).start()
        yield run
        server.shutdown()


def files(folder):
    return sorted(str(path.relative_to(folder)) for path in folder.rglob("*") if path.is_file())


def test_the_optima_of_j30_are_asked_for_at_the_present_address_first(fetch, tmp_path):
    pages = {NEW.replace("j120", "j30"): zipped({"j301_1.sm": INSTANCE}), "/files/j30opt.sm": SOLUTIONS + b"1 2 9\n"}
    assert fetch(pages | {"/download_solution.php?set=j30&mode=sm&type=opt": SOLUTIONS}, "j30")[0] == 0
    assert rj.read_best_known(tmp_path / "cache/psplib/j30opt.sm") == {"j301_1": 100}


@pytest.mark.parametrize(("address", "solutions"), [(NEW, LIST), (OLD, OLD_LIST)])
def test_a_set_is_downloaded_once(fetch, tmp_path, address, solutions):
    moved = dict.fromkeys([NEW, LIST], b"<html>moved</html>")
    code, output, _ = fetch(moved | {address: zipped({"j1201_1.sm": INSTANCE}), solutions: SOLUTIONS})
    assert code == 0
    assert files(tmp_path) == ["cache/psplib/j120/j1201_1.sm", "cache/psplib/j120hrs.sm"]
    assert fetch({}) == (0, output, "")


def test_no_path_in_the_archive_leads_outside(fetch, tmp_path):
    members = {"../../a.sm": INSTANCE, f"{tmp_path}/b.sm": INSTANCE, "..\\c.sm": INSTANCE, "run.sh": b"x"}
    assert fetch({NEW: zipped(members), LIST: SOLUTIONS})[0] == 0
    assert files(tmp_path) == [*(f"cache/psplib/j120/{name}.sm" for name in "abc"), "cache/psplib/j120hrs.sm"]


@pytest.mark.parametrize(
    ("pages", "cause"),
    [
        (lambda: {}, "404"),
        (lambda: {NEW: zipped({"a.sm": INSTANCE})[:-30]}, "not a readable zip"),
        (lambda: {NEW: zipped({"a.sm": INSTANCE[:900]})}, "a.sm"),
        (lambda: {NEW: zipped({"a.sm": bytes(65 << 20)})}, "larger than the limit"),
    ],
)
def test_a_failure_leaves_nothing_and_says_what_to_do(fetch, tmp_path, pages, cause):
    code, _, errors = fetch(pages())
    assert code == 2
    assert cause in errors
    assert "by hand" in errors
    assert files(tmp_path) == []
