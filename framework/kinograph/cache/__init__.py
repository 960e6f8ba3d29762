"""Keys, and the zarr store. Only the runner uses them: what is public is the layout, in docs/cache.md."""
