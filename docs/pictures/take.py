"""Take the manual's pictures, by following docs/walkthrough.md in Chromium: `make pictures`."""

import io
from pathlib import Path

from PIL import Image

from tests.browser import ROOT, Screen, chromium, serve

NAMES = ("four cylinders", "eight cylinders", "six cylinders")


def take(screen: Screen, name: str) -> None:
    screen.page.mouse.move(0, 0)
    screen.settle()
    assert not screen.problems, screen.problems
    picture = Image.open(io.BytesIO(screen.page.screenshot())).convert("RGB")
    picture.save(Path(__file__).with_name(f"{name}.webp"), quality=85, method=6)


def walk_through(screen: Screen) -> None:
    screen.upload("cars.csv", (ROOT / "data" / "cars.csv").read_bytes())
    screen.until(lambda: "n = 406" in screen.status)
    take(screen, "cars-opened")

    screen.page.locator(".clusters button").nth(1).click()
    screen.page.locator(".telling").first.wait_for()
    take(screen, "cars-profile")

    screen.press("Show all clusters")
    screen.open_tool("alternatives")
    take(screen, "cars-alternatives")

    screen.open_tool("outliers")
    screen.page.locator(".strangest button").first.wait_for()
    take(screen, "cars-outliers")

    screen.open_tool("profile")
    for k, name in enumerate(NAMES):
        screen.page.get_by_label(f"Name of cluster {k}", exact=True).fill(name)
    screen.page.keyboard.press("Enter")
    screen.until(lambda: tuple(screen.column("names", "text")) == NAMES)
    take(screen, "cars-named")


def main() -> None:
    with serve() as server, chromium() as browser:
        screen = Screen(browser).open(server.url)
        take(screen, "fountain")
        walk_through(screen)

        screen = Screen(browser).open(server.url + "?data=tumours&tool=profile")
        screen.page.get_by_label("Name of cluster 1", exact=True).wait_for()
        take(screen, "tumours")


if __name__ == "__main__":
    main()
