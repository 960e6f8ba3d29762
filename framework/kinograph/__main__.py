"""``python -m kinograph`` is the ``kinograph`` command."""

from kinograph.cli import main

if __name__ == "__main__":
    main()
