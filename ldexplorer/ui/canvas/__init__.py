"""The main plot. It draws the scene, and the open tool's overlay."""
