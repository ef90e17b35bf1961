"""Internal. How a craft moves: orbits, thrusters, the equations of motion and integrators."""
