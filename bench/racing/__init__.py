"""The code behind bench/race. A suite is a module in suites/."""


class RaceError(Exception):
    """Something that stops a race, told in one line."""
