"""The page around the canvas: frame, menus, sidebar and the open tool's place."""
