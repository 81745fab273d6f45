"""Why a job gave no verdict. An overload is no error: it is part of the result."""


class Error(Exception):
    """Its text is what the command line prints."""


class InputError(Error, ValueError):
    """A scenario, a file that it names or an argument cannot be used. The command exits with 2."""


class UnfinishedError(Error, RuntimeError):
    """The job could not be finished, say for a full disk. The command exits with 3."""


def refusal(cause: str, remedy: str) -> InputError:
    return InputError(f"error: {cause}\n  = help: {remedy}")
