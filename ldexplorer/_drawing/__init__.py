"""Scenes, colours, projections and glyph arrays, for the dashboard and ``plots``. No Panel."""
