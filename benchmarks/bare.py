"""The peers of the browser benchmark: ``python -m benchmarks.bare bokeh|panel PORT``."""

import sys

Q_VALUES = (0.05, 0.053, 0.056, 0.0595, 0.063, 0.0668, 0.0708, 0.075, 0.0794, 0.0841, 0.0891)


def bokeh_app(document: object) -> None:
    """The dashboard's own figure and glyphs, made beforehand, behind a plain Bokeh slider."""
    from bokeh.layouts import row
    from bokeh.models import Slider

    from ldexplorer.ui.canvas.canvas import Canvas
    from ldexplorer.ui.state.serialising import read_query
    from ldexplorer.ui.state.session import Session
    from ldexplorer.ui.state.settings import Settings

    arguments = document.session_context.request.arguments
    draft, width, height = (int(arguments[k][0]) for k in ("draft", "width", "height"))
    wanted, session = read_query(arguments)[0], Session(Settings())
    session.scheduler.is_blocking = True
    session.param.update(size=(width, height), dragging=bool(draft))
    session.loader.open_example(wanted.get("data", "fountain"), wanted)
    plot, frames = Canvas(session), []
    for q in Q_VALUES[::-1]:
        session.settings.q = q
        frames.insert(0, {name: dict(source.data) for name, source in plot.sources.items()})
    session.close()
    plot.figure.update(sizing_mode=None, frame_width=width, frame_height=height)
    slider = Slider(start=0, end=len(frames) - 1, value=0, step=1, name="slider", width=250)

    def show(_name: str, _old: int, position: int) -> None:
        plot.chart.show(frames[position])

    slider.on_change("value", show)
    document.add_root(row(slider, plot.figure))


def panel_app() -> object:
    import panel as pn
    from bokeh.plotting import figure

    plot = figure(name="plot")
    plot.scatter([0, 1], [0, 1])
    return pn.Row(pn.widgets.FloatSlider(), plot)


if __name__ == "__main__":
    port = int(sys.argv[2])
    origin = [f"localhost:{port}"]
    if sys.argv[1] == "bokeh":
        from bokeh.server.server import Server

        Server(
            bokeh_app, address="127.0.0.1", port=port, allow_websocket_origin=origin
        ).run_until_shutdown()
    else:
        import panel as pn

        pn.serve(panel_app, address="127.0.0.1", port=port, websocket_origin=origin, show=False)
