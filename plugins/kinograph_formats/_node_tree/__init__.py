"""Trees of scene nodes, as glTF and FBX hold them."""
