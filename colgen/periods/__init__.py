"""Plans of a fixed number of periods: energy models, MILPs, the adapter and Generate and Solve."""
