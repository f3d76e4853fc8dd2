"""Pictures of qudit circuits and of their adaptive circuits, as text or with Matplotlib."""

from .drawer import draw, notebook_html

__all__ = ["draw", "notebook_html"]
