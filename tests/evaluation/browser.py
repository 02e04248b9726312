"""Using a page in a real browser."""

import json
import re
import shutil
import subprocess
import threading
from pathlib import Path
from urllib.parse import unquote

import pytest

BROWSER = next(filter(None, map(shutil.which, ("chromium", "chromium-browser", "google-chrome"))), None)
needs_browser = pytest.mark.skipif(not BROWSER, reason="no Chromium or Chrome is installed")


def browse(page, probe):
    """What the script `probe` sees of a page in a browser with no network."""
    probed = page.with_name("probed.html").absolute()
    script = Path(__file__).with_name(probe).read_text()
    probed.write_text(f"{page.read_text('utf-8')}<script>{script}</script>", "utf-8")
    options = ["--headless", "--no-sandbox", "--enable-logging=stderr", f"--user-data-dir={probed}.profile"]
    options += ["--autoplay-policy=no-user-gesture-required", "--mute-audio"]
    offline = ["--disable-background-networking", "--host-resolver-rules=MAP * ~NOTFOUND"]
    with subprocess.Popen([BROWSER, *options, *offline, probed.as_uri()], stderr=subprocess.PIPE) as browser:
        deadline = threading.Timer(120, browser.terminate)
        deadline.start()
        logged = next(filter(None, (re.search(rb"seen:(.*):end", line) for line in browser.stderr)), None)
        deadline.cancel()
        browser.terminate()
    assert logged, "the page never finished the probe"
    return json.loads(unquote(logged[1]))
