import pytest


@pytest.fixture
def visit(chromium):
    """Open a report, and afterwards check that it logged no error and asked the network for nothing."""
    context, problems = chromium.new_context(offline=True), []

    def open_page(path, link="", width=1280, *, with_map=False):
        page = context.new_page()
        if not with_map:  # as in a browser with no WebGL. Drawing a map without a GPU takes seconds.
            page.add_init_script("HTMLCanvasElement.prototype.getContext = () => null")
        page.set_viewport_size({"width": width, "height": 800})
        page.on("console", lambda message: message.type == "error" and problems.append(message.text))
        page.on("pageerror", problems.append)
        page.on(
            "request",
            lambda request: request.url.startswith(("file:", "blob:", "data:")) or problems.append(request.url),
        )
        page.goto(f"{path.as_uri()}#{link}")
        page.evaluate("""async () => {
            window.map = (await import("report/report.js")).roadMap.map;
            Object.assign(window, await import("report/data.js"), await import("report/network.js"));
            window.go = (await import("report/address.js")).go;
        }""")
        return page

    yield open_page
    context.close()
    assert problems == []
