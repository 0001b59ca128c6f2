"""Group-velocity tomography: cells and rays (`grid`), the linear system (`system`), its regularisation (`inversion`),
and a whole survey from peaks to maps (`mapping`)."""
