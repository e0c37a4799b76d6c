"""The algorithms of Runarsson (2006): `SRES` and `ASRES`."""
