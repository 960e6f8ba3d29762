"""A studio on a thread, and a user at its controls: in a browser once it is opened, and until then without one."""

import contextlib
import os
import threading
import time
from concurrent.futures import Future
from pathlib import Path
from types import SimpleNamespace

import numpy as np

import kinograph
from kinograph_studio._opening import open_document
from kinograph_studio._studio import Studio

SCREENSHOTS = os.environ.get("KINOGRAPH_SCREENSHOTS")
PATIENCE = 240  # Seconds. It allows for kernels that must be compiled on a busy machine.
# Left alone, the page draws without a pause, in software, on the core that the studio needs.
_SELDOM = """{
    const request = window.requestAnimationFrame.bind(window), waiting = new Map();
    let count = 0;
    const draw = time => {
        for (const [id, call] of [...waiting]) if (waiting.delete(id)) try { call(time) } catch (e) { reportError(e) }
        setTimeout(() => request(draw), 100);
    };
    window.requestAnimationFrame = call => (waiting.set(++count, call), count);
    window.cancelAnimationFrame = id => waiting.delete(id);
    request(draw);
}"""


class Visit:
    def __init__(self, words, folder):
        self.folder, self.out, self.page = folder, folder / "out", None
        self.cache = folder / "cache"
        self.studio = Studio(open_document(words, self.cache), self.out, self.cache, "127.0.0.1", 0)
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

    def within(self, seconds, condition):
        deadline = time.monotonic() + seconds
        while not (is_so := condition()) and time.monotonic() < deadline:
            self.page.wait_for_timeout(20) if self.page else time.sleep(0.002)
        return is_so

    def until(self, condition):
        assert self.within(PATIENCE, condition), f"it never came about. The studio says: {self.studio.status.fault}"

    def do(self, action):
        """On the page's thread, after all that is queued."""
        done = Future()

        def act():
            try:
                done.set_result(action())
            except Exception as fault:
                done.set_exception(fault)

        self.studio.page.post(act)
        self.until(done.done)
        return done.result()

    def settle(self):
        self.until(lambda: not self.do(lambda: self.studio.background.is_busy))
        return self.studio.result

    def changed(self, action):
        """The result that follows from what the user does. A browser's word takes a while to arrive."""
        before = self.settle(), self.studio.history.present
        action()
        self.until(lambda: self.studio.result is not before[0] or self.studio.history.present is not before[1])
        return self.settle()

    def handles(self):
        """The controls that are on the page. Viser has no public list of them, nor a way to stand in for a browser."""
        return self.do(lambda: list(self.studio.page.gui._gui_input_handle_from_uuid.values()))

    def handle(self, label):
        return next(each for each in self.handles() if each.label == label)

    def words(self):
        """All the page's notes, as HTML."""
        folders = self.do(lambda: list(self.studio.page.gui._container_handle_from_uuid.values()))
        return "".join(getattr(each, "content", "") for folder in folders for each in list(folder._children.values()))

    def send(self, handle, value):
        """What viser does with a browser's word about a control."""
        state = handle._impl
        state.value = value
        event = SimpleNamespace(client=self, target=handle)
        for listener in state.update_cb:
            with contextlib.suppress(StopIteration):
                listener(event).send(None)
        self.do(lambda: None)

    def set(self, label, value):
        self.send(self.handle(label), value)

    def place(self, name):
        """A handle's, read on the page's thread so that it is not caught half made."""
        return self.do(lambda: np.array(self.studio.tool.handles[name].position))

    def carry(self, name, by):
        """Drags a tool's handle, without a browser."""
        place = self.place(name) + by
        self.do(lambda: self.studio.tool.drag_handle((name, place, "end")))

    def open(self, browser):
        self.page = browser.new_context(viewport={"width": 1180, "height": 720}).new_page()
        self.page.set_default_timeout(1000 * PATIENCE)
        self.page.on("pageerror", lambda error: self.errors.append(str(error)))
        self.page.on("console", lambda said: "Content Security" in said.text and self.errors.append(said.text))
        self.page.context.on("request", lambda request: self.requests.append(request.url))
        self.page.add_init_script(_SELDOM)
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

    def enter(self, label, value, number=0):
        """A panel that is being replaced in the browser loses what is typed, so it is typed until it has arrived."""

        def has_arrived():
            named = [each for each in self.handles() if each.label == label]
            return any(np.ravel(each.value)[number : number + 1].tolist() == [value] for each in named)

        deadline = time.monotonic() + PATIENCE
        while True:
            self.control(label, number).fill("")
            self.control(label, number).fill(str(value))
            if self.within(2, has_arrived):
                return
            assert time.monotonic() < deadline, f"{label} never became {value}"

    def press(self, name, role="button"):
        if self.page:
            self.page.get_by_role(role, name=name, exact=True).first.click()
            return
        buttons = [each for each in self.handles() if "Button" in type(each).__name__]
        self.send(next(each for each in buttons if name in getattr(each, "options", [each.label])), name)

    def choose(self, label, option):
        self.control(label).click()
        self.press(option, "option")

    def scrub(self, frame):
        self.control("Frame").fill(str(frame))
        self.until(lambda: self.studio.viewer.frame == frame)
        self.do(self.studio.viewer.draw)

    def pixel(self, point):
        """Where a point of the scene is on the screen, by the camera that the browser last reported."""
        camera = list(self.studio.page.server.get_clients().values())[-1].camera
        box = self.page.locator("canvas").first.bounding_box()
        ahead = camera.look_at - camera.position
        right = np.cross(ahead, [0, 1, 0])
        axes = [axis / np.linalg.norm(axis) for axis in (right, np.cross(ahead, right), ahead)]
        seen = axes @ (point + self.studio.viewer.shift - camera.position)
        x, y = seen[:2] / seen[2] * box["height"] / 2 / np.tan(camera.fov / 2)
        return box["x"] + box["width"] / 2 + x, box["y"] + box["height"] / 2 + y

    def drag(self, start, by, while_held=None):
        """The browser does not say when it has drawn what is to be grasped, so a press that misses is made again."""
        viewer, mouse, deadline = self.studio.viewer, self.page.mouse, time.monotonic() + PATIENCE
        while True:
            self.drawn()
            mouse.move(*(first := self.pixel(start)))
            last = self.pixel(np.add(start, by))
            self.drawn()
            mouse.down()
            mouse.move(*np.add(first, 8 * np.subtract(last, first) / np.linalg.norm(np.subtract(last, first))))
            self.drawn()
            if self.within(5, lambda: viewer.is_held):
                break
            assert time.monotonic() < deadline, "nothing there can be grasped"
            mouse.up()
            self.do(viewer.aim_camera)  # The press has turned it.
        mouse.move(*last, steps=3)
        self.drawn()
        if while_held:
            while_held()
        self.page.mouse.up()
        self.until(lambda: not viewer.is_held)

    def drawn(self):
        """Waits for the browser to draw a few frames."""
        self.page.evaluate("async () => { for (let k = 0; k < 2; k++) await new Promise(requestAnimationFrame) }")

    def drag_handle(self, name, by):
        """By the arrow of that one axis."""
        grip = self.place(name) + 0.11 * self.studio.result.scene.size * (np.array(by) != 0)
        self.drag(grip, by)

    def save(self):
        self.do(lambda: self.studio.status.tell(""))
        self.press("Save")
        self.until(lambda: self.studio.status.told.startswith("Saved"))
        return Path(self.studio.status.told.partition("kinograph run ")[2])

    def replay(self, **arguments):
        """Save, and run the saved file from another cache."""
        saved = self.save()
        result = kinograph.run(saved, cache=self.folder / "other cache", jobs=0, pictures=False, **arguments)
        assert result.ok, result.clips[0].error
        return result

    def picture(self, name):
        """Kept for a look, if KINOGRAPH_SCREENSHOTS names a folder."""
        if SCREENSHOTS:
            self.page.wait_for_timeout(1500)
            self.page.screenshot(path=Path(SCREENSHOTS, f"{name}.png"))
