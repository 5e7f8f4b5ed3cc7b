"""The public path of the energy models."""

from colgen.documents.energy import MICA2, EnergyModel, energy_model

__all__ = ["MICA2", "EnergyModel", "energy_model"]
