"""Slider-driven phase planes for learning and teaching predator-prey dynamics."""

from .analysis.orbits import trajectory
from .checks import ModelError
from .model import Flow, Map
from .parameters import Param, Preset

__all__ = ["Flow", "Map", "ModelError", "Param", "Preset", "trajectory"]
