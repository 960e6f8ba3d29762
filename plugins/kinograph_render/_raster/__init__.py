"""Drawing a Scene with PyVista, offscreen."""
