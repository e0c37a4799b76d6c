"""Problems, scaled coordinates, populations and the algorithm protocol."""
