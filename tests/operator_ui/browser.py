"""A person at a screen, in real Chromium."""

import re

from playwright.sync_api import expect

expect.set_options(timeout=30_000)


class Seat:
    def __init__(self, browser, demo, role, **options):
        options = {"viewport": {"width": 1920, "height": 1080}} | options
        self.page = browser.new_context(**options).new_page()
        self.errors = []
        self.page.on("pageerror", lambda error: self.errors.append(error))
        self.page.on(
            "console", lambda line: "Content Sec" in line.text and self.errors.append(line)
        )
        self.page.goto(demo.details["links"][role])
        self.is_live()

    def is_live(self):
        expect(self.page.locator("body:not(.stale)")).to_be_attached()

    def target(self, element):
        return self.page.locator(f'.target[data-element="{element}"] rect').first

    def click(self, *elements):
        for element in elements:
            self.target(element).click()

    def press(self, name):
        self.page.get_by_role("button", name=name, exact=True).click()

    def choose(self, element, item):
        self.target(element).click(button="right")
        self.page.locator("#menu button", has_text=item).first.click()

    def type(self, line):
        field = self.page.locator("#command-line input")
        field.fill(line)
        field.press("Enter")
        expect(field).to_have_value("")

    def shows(self, element, look):
        expect(self.page.locator(f'#picture [data-of="{element}"].{look}').first).to_be_attached()

    def reads(self, selector, text):
        expect(self.page.locator(selector)).to_contain_text(re.compile(text))

    def looks(self):
        return self.page.eval_on_selector_all(
            "#picture > g[id]", "all => all.map(g => g.classList.value)"
        )
