"""What the studies that make many runs give back, and their files."""

from voidpf.output.answers.answer import Answer
from voidpf.output.answers.dendrite_risk import DendriteRisk
from voidpf.output.answers.fit import Fit
from voidpf.output.answers.operating_map import OperatingMap
from voidpf.output.answers.optimum import Optimum
from voidpf.output.answers.sweep import Sweep
from voidpf.output.answers.uncertainty import Uncertainty

ANSWERS: tuple[type[Answer], ...] = DendriteRisk, Fit, OperatingMap, Optimum, Sweep, Uncertainty

__all__ = ["ANSWERS", "Answer", "DendriteRisk", "Fit", "OperatingMap", "Optimum", "Sweep", "Uncertainty"]
