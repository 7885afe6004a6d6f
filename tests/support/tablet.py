"""A real browser, used as a nurse would use a tablet."""

import os
from importlib.resources import files

from playwright.sync_api import expect

AXE = (files("axe_playwright_python") / "axe.min.js").read_text("utf-8")
CLIPPED = """() => [...document.querySelectorAll("main *")].filter((e) => {
  const box = e.getBoundingClientRect();
  if (!box.width || e.closest("svg, .scrolls, details:not([open])")) return false;
  if (e.matches("option, textarea")) return false;
  const pen = document.createElement("canvas").getContext("2d");
  pen.font = getComputedStyle(e).font;
  const inside = e.matches("select") ? e.selectedOptions[0].text : (!e.value && e.placeholder) || "";
  return box.right > innerWidth + 1 || (inside && pen.measureText(inside).width > e.clientWidth - 42);
}).map((e) => e.outerHTML.slice(0, 100))"""
MARKUP = "<img src=x onerror=alert(1)>\"'=1+1"
# What Safari 12.1 or Chrome 73 lacks, and a script might reach for.
OLD_BROWSER = """
for (const [owner, names] of [
  [AbortSignal, "timeout any abort"], [Navigator.prototype, "wakeLock"], [Object, "hasOwn groupBy"],
  [window, "structuredClone BroadcastChannel"], [Element.prototype, "replaceChildren"],
  [HTMLFormElement.prototype, "requestSubmit"], [Promise, "allSettled any"], [Blob.prototype, "text"],
]) for (const name of names.split(" ")) delete owner[name];
"""
# A result shows one screen, and folds the rest. Most tests are about that rest, so it is opened for them.
UNFOLD = """addEventListener("DOMContentLoaded", () => {
  for (const fold of document.querySelectorAll(".folds > details")) fold.open = true;
});"""
IS_LOOKED_AT = "ERPSCREEN_SCREENSHOTS" in os.environ
PATIENCE_MS = int(os.environ.get("ERPSCREEN_PATIENCE_MS", 90_000))
expect.set_options(timeout=PATIENCE_MS)


class Tablet:
    """A browser that notes every error and every request that leaves the device."""

    def __init__(self, chromium, url, width, pictures, *, unfold=True):
        self.context = chromium.new_context(viewport={"width": width, "height": 800}, base_url=url)
        self.width, self.pictures, self.faults, self.shots = width, pictures, [], 0
        self.context.on("console", lambda m: m.type == "error" and self.faults.append(m.text))
        self.context.on("weberror", lambda error: self.faults.append(str(error.error)))
        self.context.on(
            "request", lambda r: r.url.startswith((url, "data:")) or self.faults.append(r.url)
        )
        self.context.on(
            "dialog", lambda d: d.accept() if d.type == "confirm" else self.faults.append(d.message)
        )
        self.context.add_init_script(OLD_BROWSER)
        if unfold:
            self.context.add_init_script(UNFOLD)
        self.page = self.context.new_page()
        self.page.set_default_timeout(PATIENCE_MS)

    def tap(self, name):
        button = self.page.get_by_role("button", name=name, exact=True)
        button.or_(self.page.get_by_role("link", name=name, exact=True)).first.click()

    def reloads(self, button):
        with self.page.expect_navigation():
            self.tap(button)

    def sees(self, text, picture=None):
        expect(self.page.get_by_text(text).filter(visible=True).first).to_be_visible()
        self.page.wait_for_load_state()  # text can be found before its styles have arrived
        assert self.page.evaluate("document.documentElement.scrollWidth") <= self.width
        if picture and IS_LOOKED_AT:
            self.shots += 1
            path = self.pictures / f"{self.width}-{self.shots:02}-{picture}.png"
            self.page.screenshot(path=path, full_page=True)

    def fill(self, **values):
        for name, value in values.items():
            self.page.locator(f"[name={name}]:visible").first.fill(value)

    def admit(self, code, age="74"):
        self.fill(code=code, age=age)
        expect(self.page.locator("[data-acquaintance]")).not_to_be_empty()
        for box in self.page.locator("[name=research_consent]:visible").all():
            box.check()
        for answer in self.page.get_by_label("No", exact=True).all():
            answer.check()
        for box in self.page.locator("[name=consent], [name=now]").all():
            box.check()

    def examine(self, picture=None):
        """What axe-core finds, with all its rules, and any text that is cut off."""
        self.page.evaluate("document.querySelectorAll('details').forEach((d) => (d.open = true))")
        if not self.page.evaluate("'axe' in window"):
            self.page.evaluate(AXE)
        options = {"preload": False, "resultTypes": ["violations"]}
        found = self.page.evaluate("async (o) => (await axe.run(o)).violations", options)
        faults = [f"{each['id']}: {each['nodes'][0]['html'][:100]}" for each in found]
        if self.page.evaluate("document.documentElement.scrollWidth") > self.width:
            faults.append("too wide")
        if picture and IS_LOOKED_AT:
            self.page.screenshot(path=self.pictures / f"{picture}.png", full_page=True)
        return faults + self.page.evaluate(CLIPPED)
