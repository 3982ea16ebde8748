"""Seeded random walks, by clicking. LDEXPLORER_WALKS=4x150 takes four of 150 steps; 4x150+9 starts
at seed 9."""

import os
import random
import re

import numpy as np
import pytest

from ldexplorer import datasets
from ldexplorer.ui.state.catalogue import TOOLS

pytestmark = pytest.mark.browser

WALKS, STEPS, FIRST, *_ = map(
    int, re.findall(r"\d+", os.environ.get("LDEXPLORER_WALKS", "1x24") + " 0")
)
COMPARE_EVERY = 12
# What the canvas draws, but for colours, which follow the clusters that came before.
DRAWN = """Object.fromEntries(model.renderers.map(({data_source: {name, data}}) => [name, data])
  .filter(([name, data]) => name && !name.startsWith("_") && Object.values(data)[0].length)
  .map(([name, data]) => [name, Object.fromEntries(["x", "y", "x1", "y1", "cluster", "alpha", "dw"]
    .filter((field) => field in data).map((field) => [field, Array.from(data[field])]))]))"""
RANGES = "[model.x_range, model.y_range].flatMap((range) => [range.start, range.end])"


def visible(screen, selector):
    return screen.page.locator(selector).filter(visible=True)


def open_tool(screen, dice):
    screen.open_tool(name := dice.choice(list(TOOLS)))
    return name


def close_tool(screen, dice):
    screen.page.keyboard.press("Escape")


def lesson(screen, dice):
    buttons = visible(screen, ".lesson button:enabled")
    if buttons.count() and dice.random() < 0.8:
        moves = buttons.filter(has_text=re.compile("Next lesson|Previous"))
        among = moves if dice.random() < 0.5 else buttons
    else:
        screen.open_tool("lessons")
        among = screen.page.locator(".ldx-dock").get_by_role("button", name=re.compile(r"^\d+\. "))
        among.first.wait_for()
    button = among.nth(dice.randrange(among.count()))
    label = button.inner_text()
    button.click()
    return label


def example(screen, dice):
    screen.choose("Data set", title := datasets.info(dice.choice(datasets.names())).title)
    return title


def depth(screen, dice):
    if not screen.page.get_by_label("Depth", exact=True).is_visible():
        screen.unfold("Depth and r")
        screen.page.get_by_label("Depth", exact=True).wait_for()
    # Simplices take minutes in many columns, or at the q that suits pairs.
    small = (
        not screen.page.get_by_role("button", name="Components").count()
        and float(screen.value("q")) <= 0.05
    )
    offered = screen.page.get_by_label("Depth", exact=True).locator("option").all_inner_texts()
    screen.choose(
        "Depth", title := dice.choice([one for one in offered if small or one != "Simplicial"])
    )
    return title


def slider(screen, dice):
    screen.drag(label := dice.choice("qs"), dice.uniform(0.4, 0.7), dice.uniform(0.4, 0.7))
    return label


def switch(screen, dice):
    button = screen.page.get_by_role("toolbar").get_by_role(
        "button", name=(name := dice.choice(["Present", "Dark", "Undo", "Redo"]))
    )
    button.click(force=True)
    return name


def tick(screen, dice):
    if (boxes := visible(screen, ".ldx-dock input[type=checkbox]:enabled")).count():
        boxes.nth(dice.randrange(boxes.count())).click()


def act(screen, dice):
    """Use any control of the view bar, the chips, the list of clusters or the open tool."""
    found = visible(screen, "[data-action]:not(:disabled), .choice")
    part = found.nth(dice.randrange(found.count()))
    kind, words = part.evaluate("(part) => [part.type, part.outerHTML.slice(0, 90)]")
    if kind == "select-one":
        part.select_option(index=dice.randrange(part.locator("option").count()))
    elif kind in ("text", "search"):
        part.fill(dice.choice(["<b>$$x$$", "1", ""]))
        part.press("Enter")
    elif "alone" not in words:  # those rows would be a table of one's own, which has no link
        part.click()
    screen.settle()
    if visible(screen, ".details").count():
        screen.page.keyboard.press("Escape")
    return words


def probe(screen, dice):
    if not screen.page.locator("h2[data-tool=draw]").count():
        box = screen.page.locator(".ldx-stage").bounding_box()
        screen.page.mouse.click(
            *(
                box[a] + dice.uniform(0.3, 0.5) * box[b]
                for a, b in (("x", "width"), ("y", "height"))
            )
        )


MOVES = {
    act: 5,
    probe: 1,
    open_tool: 6,
    close_tool: 1,
    lesson: 4,
    example: 2,
    depth: 1,
    slider: 2,
    switch: 3,
    tick: 1,
}


def open_panel_is_on_screen(screen):
    panels, size = visible(screen, ".ldx-tool"), screen.page.viewport_size
    tools = [tool.get_attribute("data-tool") for tool in visible(screen, "h2[data-tool]").all()]
    assert panels.count() == len(tools) <= 1
    assert visible(screen, ".bar .current").all_inner_texts() == [
        TOOLS[t].menu.title() for t in tools
    ]
    assert all(f"tool={tool}" in screen.page.url or "lesson=" in screen.page.url for tool in tools)
    for box in (panel.bounding_box() for panel in panels.all()):
        assert min(box["x"], box["y"]) >= 0
        assert min(box["width"], box["height"]) > 100
        assert box["x"] + box["width"] <= size["width"] + 1
        assert box["y"] + box["height"] <= size["height"] + 1


def controls_of(screen):
    shown = {name: screen.value(name) for name in "qs"}
    chosen = "(menus) => menus.map((menu) => menu.selectedOptions[0]?.text)"
    for label in ("Data set", "Depth"):
        shown[label] = screen.page.get_by_label(label, exact=True).evaluate_all(chosen)
    for selector in (
        ".status",
        "h2[data-tool]",
        ".lesson h2",
        ".bar [aria-pressed=true]",
        ".legend",
    ):
        shown[selector] = visible(screen, selector).all_inner_texts()
    return shown


def take_back_edits(screen):
    """A link does not carry them."""
    while any(re.match(r"\d+ edit", chip) for chip in screen.chips):
        screen.open_tool("merge")
        screen.press("Take back edit 1")
        screen.settle()


def equals_a_fresh_page(screen, visit):
    if "tool=stability" in screen.page.url:  # a fresh page resamples as it opens
        screen.press("Resample")
        screen.settle()
    fresh = visit(screen.page.url.partition("?")[2])
    if screen.page.get_by_label("Depth", exact=True).count():
        fresh.unfold("Depth and r")
        fresh.page.get_by_label("Depth", exact=True).wait_for()
    # A lesson's text may have been folded, which changes the plot's size.
    for label in ("Fold", "Unfold"):
        folds = [
            one.page.get_by_role("button", name=label, exact=True).count()
            for one in (screen, fresh)
        ]
        if folds == [0, 1]:
            fresh.press(label)
            break
    fresh.settle()
    assert controls_of(fresh) == controls_of(screen)
    if fresh.model("plot", "Bokeh.index.find_one(model).el.checkVisibility()"):
        assert fresh.model("plot", RANGES) == pytest.approx(
            screen.model("plot", RANGES), rel=0.02, abs=0.02
        )
        ours, theirs = (one.model("plot", DRAWN) for one in (screen, fresh))
        ours.pop("picked", None)  # the rings on selected rows: a link carries no selection
        assert ours.keys() == theirs.keys()
        for layer in ours.keys() - {"contours", "outline", "arrows"}:  # these follow the pixels
            for field, values in ours[layer].items():
                wanted = np.array(theirs[layer][field], float)
                np.testing.assert_allclose(
                    np.array(values, float), wanted, 0.02, 0.02, err_msg=layer
                )
    fresh.page.close()


@pytest.mark.parametrize("seed", range(FIRST, FIRST + WALKS))
def test_the_page_holds_in_any_order_of_clicks(visit, seed):
    screen, dice = visit("n=300"), random.Random(seed)
    for step in range(1, STEPS + 1):
        (move,) = dice.choices(list(MOVES), list(MOVES.values()))
        print(step, move.__name__, move(screen, dice), end=" ")
        screen.settle()
        print(screen.page.url.partition("?")[2])
        assert screen.problems == []
        assert "This is a bug" not in screen.notes
        open_panel_is_on_screen(screen)
        if step % COMPARE_EVERY == 0:
            take_back_edits(screen)
            equals_a_fresh_page(screen, visit)
