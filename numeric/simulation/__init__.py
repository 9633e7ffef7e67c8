"""Simulation from raw samples. It uses no derived sampling law, and so can catch a wrong one."""
