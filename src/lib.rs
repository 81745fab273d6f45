//! Stress-tests one-bit load control on power feeders.
