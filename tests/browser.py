"""A real browser, for the report and the manual."""

import json
import os
import select
import shutil
import subprocess

import pytest

_SECONDS_TO_ANSWER = 120


class Browser:
    """One tab of headless Chromium, driven through the DevTools protocol over a pair of pipes."""

    def __init__(self, program, profile):
        browser_reads, self._commands = os.pipe()
        self._answers, browser_writes = os.pipe()
        flags = [
            "--headless",
            "--disable-gpu",
            "--disable-quic",
            "--no-first-run",
            "--disable-background-networking",
            "--disable-component-update",
            "--disable-sync",
            "--remote-debugging-pipe",
            f"--user-data-dir={profile}",
            *(["--no-sandbox"] if os.geteuid() == 0 else []),
        ]
        # Chromium expects the pipes as descriptors 3 and 4.
        self._process = subprocess.Popen(
            ["sh", "-c", 'exec "$@" 3<&0 4>&1 </dev/null >/dev/null', "sh", program, *flags],
            stdin=browser_reads,
            stdout=browser_writes,
            stderr=subprocess.DEVNULL,
        )
        os.close(browser_reads)
        os.close(browser_writes)
        self._unread, self._sent, self._session, self.events = b"", 0, {}, []

    def open(self, page, width):
        """Load a file at a screen width, and return the address of every request that it made."""
        if not self._session:
            tab = self.call("Target.createTarget", url="about:blank")
            self._session = self.call("Target.attachToTarget", flatten=True, **tab)
            self.call("Network.enable")
            self.call("Page.enable")
        self.call(
            "Emulation.setDeviceMetricsOverride", width=width, height=800, deviceScaleFactor=1, mobile=False
        )
        self.events.clear()
        self.call("Page.navigate", url=page.resolve().as_uri())
        while not any(event["method"] == "Page.loadEventFired" for event in self.events):
            self._receive()
        requests = [event for event in self.events if event["method"] == "Network.requestWillBeSent"]
        return [request["params"]["request"]["url"] for request in requests]

    def evaluate(self, expression):
        answer = self.call("Runtime.evaluate", expression=expression, returnByValue=True, awaitPromise=True)
        return answer["result"]["value"]

    def call(self, method, **params):
        self._sent += 1
        message = {"id": self._sent, "method": method, "params": params, **self._session}
        os.write(self._commands, json.dumps(message).encode() + b"\0")
        while (answer := self._receive()).get("id") != self._sent:
            pass
        assert "error" not in answer, answer
        return answer["result"]

    def close(self):
        os.close(self._commands)  # which ends the browser
        try:
            self._process.wait(20)
        finally:
            self._process.kill()
            os.close(self._answers)

    def _receive(self):
        while b"\0" not in self._unread:
            assert select.select([self._answers], [], [], _SECONDS_TO_ANSWER)[0], "Chromium does not answer"
            chunk = os.read(self._answers, 2**20)
            assert chunk, "Chromium has quit"
            self._unread += chunk
        text, _, self._unread = self._unread.partition(b"\0")
        message = json.loads(text)
        if "method" in message:
            self.events.append(message)
        return message


@pytest.fixture(scope="module")
def browser(tmp_path_factory):
    program = shutil.which("chromium") or shutil.which("chromium-browser")
    if program is None or os.name != "posix":
        pytest.skip("needs chromium on PATH")
    running = Browser(program, tmp_path_factory.mktemp("profile"))
    yield running
    running.close()
