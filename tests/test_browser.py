"""The widgets, in real JupyterLab. `make test-browser` runs this; see docs/contributing.md."""

import json
import os
import secrets
import shutil
import subprocess
import sys
import time
from pathlib import Path

import pytest
from playwright.sync_api import expect, sync_playwright

pytestmark = pytest.mark.browser
ROOT = Path(__file__).parent.parent
PATIENCE = 600_000  # milliseconds; a chapter compiles its kernels first
PANEL = "jupyterapp.shell.currentWidget"
IDLE = f"{PANEL}?.sessionContext?.session?.kernel?.status === 'idle'"
CHANGED = "([widget, before]) => (widget.querySelector('.widget-output img')?.src ?? before) !== before"
SETTINGS = {
    "notebook-extension/tracker": {"windowingMode": "none"},  # or cells out of sight are not drawn
    "apputils-extension/notification": {"fetchNews": "false"},
}


def chapters():
    names = [path.relative_to(ROOT / "nbs") for path in sorted(ROOT.glob(f"nbs/**/{os.getenv('NB') or '00_*'}.ipynb"))]
    found = [name for name in names if "import interact" in (ROOT / "nbs" / name).read_text(encoding="utf-8")]
    assert found, "NB matches no notebook that has a widget"
    return [name.as_posix() for name in found if ".ipynb_checkpoints" not in name.parts]


@pytest.fixture(scope="module")
def lab(tmp_path_factory):
    """JupyterLab on loopback, with settings of its own and a copy of the book. Yields its address and token."""
    home, token = tmp_path_factory.mktemp("jupyter"), secrets.token_hex()
    shutil.copytree(ROOT / "nbs", home / "nbs")
    for plugin, settings in SETTINGS.items():
        path = home / f"lab/user-settings/@jupyterlab/{plugin}.jupyterlab-settings"
        path.parent.mkdir(parents=True)
        path.write_text(json.dumps(settings))
    folders = dict.fromkeys(["JUPYTER_CONFIG_DIR", "JUPYTER_DATA_DIR", "JUPYTER_RUNTIME_DIR"], str(home))
    options = ["--no-browser", "--allow-root", "--ip=127.0.0.1", "--expose-app-in-browser"]
    offline = ["--LabApp.news_url=None", "--LabApp.extension_manager=readonly"]
    offline += ["--LabApp.check_for_updates_class=jupyterlab.NeverCheckForUpdate"]
    command = [sys.executable, "-m", "jupyterlab", *options, *offline]
    with subprocess.Popen(command, cwd=home / "nbs", env=os.environ | folders | {"JUPYTER_TOKEN": token}) as server:
        try:
            while not (files := [path for path in home.glob("jpserver-*.json") if path.stat().st_size]):
                assert server.poll() is None, "JupyterLab did not start"
                time.sleep(0.2)
            yield json.loads(files[0].read_text())["url"], token
        finally:
            server.terminate()


@pytest.fixture
def page():
    chromium = os.getenv("CHROMIUM") or shutil.which("chromium") or shutil.which("chromium-browser")
    assert chromium, "install chromium, or name a browser's program in CHROMIUM"
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=chromium, args=["--disable-gpu", "--disable-quic"])
        page = browser.new_page(viewport={"width": 1400, "height": 900})
        page.set_default_timeout(PATIENCE)
        yield page
        browser.close()


def move(page, control):
    """Drag a slider towards its far end, choose a menu's last entry, or tick a box."""
    control.scroll_into_view_if_needed()
    if (handle := control.locator(".noUi-handle")).count():
        track = control.locator(".noUi-base").bounding_box()
        on_the_left = handle.bounding_box()["x"] < track["x"] + 0.45 * track["width"]
        handle.hover()
        page.mouse.down()
        page.mouse.move(track["x"] + track["width"] * (0.8 if on_the_left else 0.15), track["y"])
        page.mouse.up()
    elif (menu := control.locator("select")).count():
        last = menu.locator("option").count() - 1
        menu.select_option(index=0 if menu.evaluate("menu => menu.selectedIndex") == last else last)
    else:
        control.locator("input").click()


@pytest.mark.parametrize("chapter", chapters())
def test_every_control_changes_the_picture(lab, page, chapter):
    address, token = lab
    page.goto(f"{address}lab/workspaces/{secrets.token_hex(4)}/tree/{chapter}?token={token}")
    page.wait_for_function(f"window.jupyterapp && {IDLE}")
    page.evaluate("jupyterapp.commands.execute('notebook:run-all-cells')")
    errors = page.locator("[data-mime-type='application/vnd.jupyter.stderr']", has_text="Traceback")
    expect(errors).to_have_count(0)

    widgets = page.locator(".widget-interact")
    expect(widgets).not_to_have_count(0, timeout=60_000)
    for number, widget in enumerate(widgets.all()):
        picture, controls = widget.locator(".widget-output img"), widget.locator(".widget-inline-hbox").all()
        assert controls
        for control in controls:
            before = picture.get_attribute("src", timeout=60_000)
            move(page, control)
            page.wait_for_function(CHANGED, arg=[widget.element_handle(), before], timeout=120_000)
            page.wait_for_function(IDLE)
        expect(errors).to_have_count(0)
        widget.screenshot(path=ROOT / "build/screenshots" / f"{Path(chapter).stem}-{number}.png")
    page.evaluate(f"{PANEL}.sessionContext.shutdown()")
