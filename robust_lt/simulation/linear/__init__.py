"""Linear flights: whole flights, every re-plan included, on one linearisation of the plan."""
