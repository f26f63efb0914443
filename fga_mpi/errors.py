"""The one exception that users can mend themselves."""


class InputError(ValueError):
    """Bad input, or a request outside the method's reach. The command exits with status 2.

    The message gives the place, the value and the way out.
    """
