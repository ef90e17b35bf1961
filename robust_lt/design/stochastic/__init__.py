"""Internal. The paper's stochastic Arrow-Hurwicz method."""
