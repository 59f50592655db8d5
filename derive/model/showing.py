"""What every report can do to show itself."""


class Displayed:
    """The base of the reports that a user holds."""
