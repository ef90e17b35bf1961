"""Internal. What is built in: the planets, their two-body motion, and real thrusters."""
