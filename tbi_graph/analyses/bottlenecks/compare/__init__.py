"""The paper's rivals, Caltrans's rule, and sweeps of the parameters."""
