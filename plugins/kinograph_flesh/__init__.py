"""Skeleton-driven deformable characters, after Kim and Pollard. Each name is a node, and a plain function."""
