"""The experiments of the papers, and the figures that they report."""
