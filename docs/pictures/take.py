"""Take the manual's pictures, by following docs/walkthrough.md in Chromium: `make pictures`."""

import io
from pathlib import Path

import numpy as np
import pandas as pd
from PIL import Image

from tests.browser import ROOT, Screen, chromium, serve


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
    screen.close_tool()
    screen.press("Finer")
    screen.page.locator(".clusters .parent").first.wait_for()
    take(screen, "cars-finer")

    screen.open_tool("profile")
    screen.press("Selection")
    screen.settle()
    x, y = (screen.column("points", field) for field in "xy")
    screen.lasso(x.min() - 0.5, np.sort(x)[40], y.min() - 0.5, y.max() + 0.5)
    screen.page.get_by_label("Move to").wait_for()
    take(screen, "cars-selected")

    screen.press("Select nothing")
    screen.press("Overview")
    cars = pd.read_csv(ROOT / "data" / "cars.csv")
    groups = cars.iloc[screen.column("points", "row")].groupby(screen.column("points", "cluster"))
    for k, usual in groups[["cylinders", "horsepower"]].median().iterrows():
        name = f"{usual['cylinders']:.0f} cylinders / {usual['horsepower']:.0f} hp"
        screen.page.get_by_label(f"Name of cluster {k}", exact=True).fill(name)
    screen.page.keyboard.press("Enter")
    screen.settle()
    screen.page.get_by_role("button", name="Overview").scroll_into_view_if_needed()
    take(screen, "cars-named")

    later = cars.dropna().sample(150, random_state=0)
    later.iloc[3, later.columns.get_loc("weight_lb")] *= 10
    screen.upload("next month.csv", later.to_csv(index=False).encode())
    screen.until(lambda: screen.page.get_by_text("unfamiliar row").count() > 1)
    take(screen, "cars-placed")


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
