"""The address that the released manual gives for the tension test."""

from voidpf.simulation.uniaxial import creep_rate, tension_curve

__all__ = ["creep_rate", "tension_curve"]
