"""Planning a transition's cuts and steps, before anything is solved."""
