"""Shear-wave velocity at depth from dispersion curves."""
