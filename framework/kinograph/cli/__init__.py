"""The ``kinograph`` command: parse, call the library, print."""


def main() -> None:
    from kinograph.cli._commands import run_command_line  # Here, since each worker process imports this module too.

    run_command_line()
