"""The pages, and the nodes that gather their pictures and plots."""
