//! Area water values by stochastic dynamic programming.
