"""A studio on a thread, and a user at its page. The user acts only through the browser."""

import os
import threading
import time
from pathlib import Path

import numpy as np
from scipy.spatial.transform import Rotation

import kinograph
from kinograph_studio._opening import open_document
from kinograph_studio._studio import Studio

SCREENSHOTS = os.environ.get("KINOGRAPH_SCREENSHOTS")


class Visit:
    def __init__(self, words, folder):
        self.folder, self.out, self.page = folder, folder / "out", None
        self.studio = Studio(open_document(words, folder / "cache"), self.out, folder / "cache", "127.0.0.1", 0)
        self.errors, self.requests = [], []
        self._thread = threading.Thread(target=self.studio.serve, daemon=True)
        self._thread.start()
        self.settle()

    def close(self):
        if self.page:
            self.page.context.close()
        self.studio.stop()
        self._thread.join()
        self.studio.close()

    def until(self, condition, seconds=300):
        """The limit allows for kernels that must be compiled."""
        deadline = time.monotonic() + seconds
        while not condition():
            assert time.monotonic() < deadline, f"it never came about. The studio says: {self.studio.fault}"
            self.page.wait_for_timeout(20) if self.page else time.sleep(0.01)

    def do(self, action):
        """On the page's thread, after all that is queued."""
        done = []
        self.studio.page.post(lambda: done.append(action()))
        self.studio.page.post(lambda: done.append(None))
        self.until(lambda: done)
        return done[0]

    def settle(self):
        self.until(lambda: not self.do(lambda: self.studio.background.is_busy))
        return self.studio.result

    def changed(self, action):
        """The result that follows from what the user does."""
        before = self.studio.result
        action()
        self.until(lambda: self.studio.background.is_busy or self.studio.result is not before, seconds=60)
        return self.settle()

    def open(self, browser):
        self.page = browser.new_context(viewport={"width": 1180, "height": 720}).new_page()
        self.page.set_default_timeout(60_000)
        self.page.on("pageerror", lambda error: self.errors.append(str(error)))
        self.page.on("console", lambda said: "Content Security" in said.text and self.errors.append(said.text))
        self.page.context.on("request", lambda request: self.requests.append(request.url))
        # Few pixels, unless they are to be looked at: they are drawn in software.
        self.page.goto(f"{self.studio.address}/?fixedDpr={1 if SCREENSHOTS else 0.25}")
        return self.loaded()

    def loaded(self):
        self.page.locator("#status").wait_for()
        self.until(lambda: self.studio.page.server.get_clients())
        self.page.add_style_tag(content="[role=alert] { display: none }")  # Viser warns that WebGL is in software.
        return self

    def control(self, label, number=0):
        """The box beside a label. A slider's is its box of numbers."""
        row = self.page.locator(f"xpath=//label[.='{label}']/ancestor::*[.//input][1]")
        return row.locator("input").locator("visible=true").nth(number)

    def press(self, name, role="button"):
        self.page.get_by_role(role, name=name, exact=True).first.click()

    def choose(self, label, option):
        self.control(label).click()
        self.press(option, "option")

    def scrub(self, frame):
        self.control("Frame").fill(str(frame))
        self.until(lambda: self.studio.viewer.frame == frame, seconds=60)
        self.do(self.studio.viewer.draw)

    def pixel(self, point):
        """Where a point of the scene is on the screen, by the camera that the browser last reported."""
        camera = list(self.studio.page.server.get_clients().values())[-1].camera
        box = self.page.locator("canvas").first.bounding_box()
        seen = (
            Rotation.from_quat(camera.wxyz, scalar_first=True)
            .inv()
            .apply(point + self.studio.viewer.shift - camera.position)
        )
        x, y = seen[:2] / seen[2] * box["height"] / 2 / np.tan(camera.fov / 2)
        return box["x"] + box["width"] / 2 + x, box["y"] + box["height"] / 2 + y

    def drag(self, start, by, while_held=None):
        self.page.wait_for_timeout(500)  # For the browser to draw what is to be grasped.
        self.page.mouse.move(*self.pixel(start))
        self.page.mouse.down()
        self.page.mouse.move(*self.pixel(np.add(start, by)), steps=4)
        self.until(lambda: self.studio.viewer.is_held, seconds=60)
        if while_held:
            while_held()
        self.page.mouse.up()
        self.until(lambda: not self.studio.viewer.is_held, seconds=60)

    def drag_handle(self, name, by):
        """By the arrow of that one axis."""
        grip = self.studio.tool.handles[name].position + 0.11 * self.studio.result.scene.size * (np.array(by) != 0)
        self.drag(grip, by)

    def replay(self, **arguments):
        """Save, and run the saved file from an empty cache."""
        self.press("Save") if self.page else self.do(self.studio._save)
        self.until(lambda: list(self.out.glob("*.toml")), seconds=60)
        (saved,) = self.out.glob("*.toml")
        result = kinograph.run(saved, cache=self.folder / "other cache", jobs=0, pictures=False, **arguments)
        assert result.ok, result.clips[0].error
        return result

    def picture(self, name):
        """Kept for a look, if KINOGRAPH_SCREENSHOTS names a folder."""
        if SCREENSHOTS:
            self.page.wait_for_timeout(1500)
            self.page.screenshot(path=Path(SCREENSHOTS, f"{name}.png"))
