"""The folder of results, each a zarr group."""
