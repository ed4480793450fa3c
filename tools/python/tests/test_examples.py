import http.client
import json
import os
import shutil
import subprocess
import sys
from urllib.parse import urlsplit

import pytest

import flong
from sheets import REPOSITORY, text_of

EXAMPLES, RUNTIME = REPOSITORY / "examples", REPOSITORY / "tools/web/dist"


def test_the_worker_checks_invoices(tmp_path):
    flong.compile(EXAMPLES / "invoices/rules.xsl").save(tmp_path / "rules.sef")
    (tmp_path / "cut.xml").write_text("<invoice>")
    invoices = [EXAMPLES / "invoices/right.xml", EXAMPLES / "invoices/wrong.xml", tmp_path / "cut.xml"]
    for rules in (EXAMPLES / "invoices/rules.xsl", tmp_path / "rules.sef"):
        ran = subprocess.run([sys.executable, EXAMPLES / "invoices/worker.py", rules, *invoices], capture_output=True)
        right, wrong, cut = map(json.loads, ran.stdout.splitlines())
        assert (ran.returncode, right["valid"], wrong["valid"], cut["valid"]) == (1, True, False, False)
        assert [it["text"] for it in wrong["failures"]] == ["An invoice must have a number.", "The total must be 99."]
        assert "cut.xml:1" in cut["error"]


@pytest.fixture
def site(tmp_path):
    folder = shutil.copytree(EXAMPLES / "orders", tmp_path / "site")
    command = [sys.executable, EXAMPLES / "server/server.py", folder, "--runtime", RUNTIME, "--port", "0"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL, text=True) as server:
        try:
            yield folder, server.stdout.readline().strip()
        finally:
            server.terminate()


def test_the_server_compiles_and_answers_by_etag(site):
    folder, url = site

    def get(path, tag=None):
        connection = http.client.HTTPConnection(urlsplit(url).netloc, timeout=60)
        connection.request("GET", path, headers={"If-None-Match": tag} if tag else {})
        with connection.getresponse() as response:
            return response.status, response.headers["ETag"], response.read()

    (folder / "main.xsl").write_text(text_of("<xsl:include href='part.xsl'/>"))
    tags = []
    for word in ("one", "two"):
        (folder / "part.xsl").write_text(text_of(f"<xsl:template match='/'>{word}</xsl:template>"))
        status, tag, sef = get("/main.sef", tags[0] if tags else None)
        assert (status, str(flong.load(sef).transform("<a/>"))) == (200, word)
        assert get("/main.sef", tag) == (304, tag, b"")
        assert os.fsencode(folder) not in sef
        tags.append(tag)

    (folder / "part.xsl").write_text(text_of("<xsl:nonsense/>"))
    status, _, report = get("/main.sef")
    assert status == 500 and b"XTSE0010" in report
    (folder.parent / "private.txt").write_text("private")
    assert [get(path)[0] for path in ("/none.sef", "/../private.txt", "/%2e%2e/private.txt")] == [404] * 3


@pytest.mark.skipif(not (RUNTIME.is_dir() and shutil.which("chromium")), reason="needs `cargo xtask web` and chromium")
def test_a_browser_runs_what_the_server_compiles(site):
    script = """
        import { chromium } from "playwright-core";
        const browser = await chromium.launch({ executablePath: process.argv[1] });
        try {
          const page = await browser.newPage();
          await page.goto(process.argv[2]);
          console.log(await page.locator("h1").textContent({ timeout: 120_000 }));
        } finally {
          await browser.close();
        }"""
    url = site[1] + "?sheet=report&source=orders.xml"
    command = ["node", "--input-type=module", "--eval", script, shutil.which("chromium"), url]
    heading = subprocess.run(command, cwd=RUNTIME.parent, stdout=subprocess.PIPE, text=True, timeout=300).stdout
    assert heading == "Sales of Type & Ink: 296.75 EUR\n"
