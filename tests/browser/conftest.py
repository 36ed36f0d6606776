from urllib.parse import urlsplit

import pytest
from playwright.sync_api import expect, sync_playwright

from tests.resources import program

expect.set_options(timeout=20_000)


@pytest.fixture(scope="module")
def chromium():
    path = program("chromium")
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=path)


@pytest.fixture
def page(chromium):
    """A test fails if its page asks anything of another host, or leaves `complaints`.

    Ask for it after the service, so that it closes first.
    """
    with chromium.new_context() as context:
        page, urls = context.new_page(), []
        page.complaints = []
        page.on("request", lambda request: urls.append(urlsplit(request.url)))
        page.on("pageerror", lambda error: page.complaints.append(str(error)))
        page.on("console", lambda message: page.complaints.append(message.text))
        yield page
    assert len({url.netloc for url in urls if url.scheme not in ("data", "blob")}) == 1
    assert not page.complaints
