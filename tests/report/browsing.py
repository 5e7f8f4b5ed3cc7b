"""Opening a report in headless Chromium, and doing to it what a reader does."""

import contextlib

import colgen
from tests.report.cases import solved

QUIET = ["--disable-gpu", "--disable-quic", "--no-first-run", "--disable-sync"]
QUIET += ["--disable-background-networking", "--disable-component-update"]
PHONE = {"viewport": {"width": 360, "height": 740}, "has_touch": True, "is_mobile": True}

# Canvases keep no text, so this notes what each was last drawn with.
NOTE_WRITING = """
const context = CanvasRenderingContext2D.prototype;
const { fillText, scale } = context;
context.scale = function (...all) { this.canvas.texts = []; scale.apply(this, all); };
context.fillText = function (...all) { this.canvas.texts.push(all[0]); fillText.apply(this, all); };
"""
BROKEN_WORDS = """root => {
  const [walker, broken] = [document.createTreeWalker(root, NodeFilter.SHOW_TEXT), []];
  while (walker.nextNode()) {
    for (const word of walker.currentNode.data.matchAll(/[\\w.,%]+/g)) {
      const range = new Range();
      range.setStart(walker.currentNode, word.index);
      range.setEnd(walker.currentNode, word.index + word[0].length);
      if (new Set([...range.getClientRects()].map((box) => box.top)).size > 1) broken.push(word[0]);
    }
  }
  return broken;
}"""


@contextlib.contextmanager
def opened(browser, path, **device):
    """The page, which must log nothing, raise nothing and request nothing but itself."""
    complaints, requests = [], []
    device = {"viewport": {"width": 1280, "height": 900}} | device
    with contextlib.closing(browser.new_page(offline=True, **device)) as page:
        page.on("console", lambda message: complaints.append(message.text))
        page.on("pageerror", lambda error: complaints.append(str(error)))
        page.on("request", lambda request: requests.append(request.url))
        page.add_init_script(NOTE_WRITING)
        page.goto(path.as_uri())
        yield page
    assert complaints == []
    assert set(requests) == {path.as_uri()}


def written(case, folder, **parts):
    """`case` is the name of one, or an instance and its result."""
    colgen.write_report(*(solved(case) if isinstance(case, str) else case), folder / "report.html", **parts)
    return folder / "report.html"


def pixels(page, canvas="#map"):
    return page.locator(canvas).evaluate("canvas => canvas.toDataURL()")


def opacity(page, canvas, box):
    """Of each pixel in the box (left, top, width, height), from 0 to 255."""
    read = """(canvas, box) => {
      const copy = new OffscreenCanvas(canvas.width, canvas.height).getContext("2d");
      copy.drawImage(canvas, 0, 0);
      return copy.getImageData(...box).data.filter((_, i) => i % 4 === 3).join();
    }"""
    return [int(value) for value in page.locator(canvas).evaluate(read, box).split(",")]


def writing(page, canvas="#map"):
    return page.locator(canvas).evaluate("canvas => canvas.texts")


def spot(page, name):
    """Where a node is on the map."""
    x, y = page.evaluate("name => onScreen(points[names.indexOf(name)])", name)
    return {"x": x, "y": y}


def facts(page):
    return dict(zip(*(page.locator(f"#facts {tag}").all_text_contents() for tag in ("dt", "dd")), strict=True))


def rows(page, body):
    return page.locator(f"{body} tr").evaluate_all("rows => rows.map(row => [...row.cells].map(c => c.textContent))")


def number(text):
    return float(text.split()[0].replace(",", ""))


def swipe(page, starts, ends, steps=5):
    """A finger from each start to its end, all at once, in the coordinates of the window."""
    session = page.context.new_cdp_session(page)
    for step in range(steps + 1):
        fingers = [
            {"id": i, "x": x + (to_x - x) * step / steps, "y": y + (to_y - y) * step / steps}
            for i, ((x, y), (to_x, to_y)) in enumerate(zip(starts, ends, strict=True))
        ]
        session.send(
            "Input.dispatchTouchEvent", {"type": "touchMove" if step else "touchStart", "touchPoints": fingers}
        )
    session.send("Input.dispatchTouchEvent", {"type": "touchEnd", "touchPoints": []})
    page.evaluate("new Promise(requestAnimationFrame)")
