"""One clip's way through a plan, in one process: keying, recalling or computing each step."""
