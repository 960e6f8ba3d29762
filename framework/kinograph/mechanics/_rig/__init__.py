"""What a skeleton's joints are for: limbs, named groups, the root and the skin."""
