"""The algorithms that mate one pair at a time: `Memetic`, `CoolingEA` and `GroupingEA`."""
