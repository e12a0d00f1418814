"""Debian's Chromium under Playwright, watched for errors and for requests that leave the server."""

from contextlib import contextmanager

from playwright.sync_api import expect, sync_playwright

from tests.support.servers import PATIENCE, tool

expect.set_options(timeout=1000 * PATIENCE)


@contextmanager
def chromium(*flags):
    program = tool("chromium")
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(
            executable_path=program, args=["--no-proxy-server", *flags]
        )
        yield browser
        browser.close()


class Workbench:
    def __init__(self, browser, url, **options):
        self.url, self.complaints, self.outside = str(url).rstrip("/") + "/", [], []
        options = {"viewport": {"width": 1440, "height": 900}} | options
        self.page = page = browser.new_context(**options).new_page()
        page.set_default_timeout(1000 * PATIENCE)
        page.on("console", lambda message: self.complaints.append(message.text))
        page.on("pageerror", lambda error: self.complaints.append(str(error)))
        page.on("dialog", lambda dialog: self.complaints.append(dialog.message))
        page.route(lambda address: not address.startswith(self.url), self._refuse)
        page.goto(self.url)

    def _refuse(self, route):
        self.outside.append(route.request.url)
        route.abort()

    def card(self, title):
        return self.page.get_by_role("region", name=title, exact=True)

    def press(self, name, within=None):
        (within or self.page).get_by_role("button", name=name, exact=True).click()

    def choose_model(self, name):
        self.page.locator("aside select").select_option(name)

    def settle(self):
        expect(self.page.locator("[aria-busy=false]:visible").first).to_be_attached()
        expect(self.page.locator("[aria-busy=true]")).to_have_count(0)


def shared_text(bench, card, kind):
    bench.press(kind, bench.card(card))
    text = bench.page.locator("#share textarea").input_value()
    bench.press("Close")
    return text
