"""Panel's ipywidgets route with no browser. VS Code drops an output's view, and makes it again."""

import panel as pn
import pytest

from ldexplorer import explore


@pytest.mark.filterwarnings("ignore::DeprecationWarning")  # within jupyter_bokeh
def test_changes_wait_for_each_new_view_and_then_reach_it(monkeypatch):
    monkeypatch.setattr(pn.config, "comms", "ipywidgets")
    app = explore(data="iris", layers=["points"])
    layout = app.view("plot")
    widget, sent = pn.ipywidget(layout), []
    widget.send = lambda *message: sent.append(str(message[0]))
    for views, theme in (([1], "dark"), ([0, 1], "light")):
        for count in views:
            widget.set_state({"_view_count": count})
        sent.clear()
        app.param.update(theme=theme, s=app.s // 3)
        assert sent == []
        layout[-1].receive("ldx-listening")
        assert any(theme in message for message in sent)
        sent.clear()
        app.q *= 2
        assert any("depth" in message for message in sent)
