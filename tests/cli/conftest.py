from graph.workshop import shop

__all__ = ["shop"]
