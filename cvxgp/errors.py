"""Every error that a user can cause."""


class CvxgpError(Exception):
    """Base class of the errors that cvxgp raises on purpose."""


class InputError(CvxgpError, ValueError):
    """A graph, a file, a problem or an option that cannot be used as given."""


class InfeasibleError(CvxgpError):
    """No feasible partition was found.

    Attributes
    ----------
    proven
        True if none exists, False if the search only failed to find one.
    """

    def __init__(self, message: str, proven: bool = True) -> None:
        super().__init__(message)
        self.proven = proven


class TooLargeError(CvxgpError):
    """The work would not fit in this machine's memory, or passes a stated limit."""


class SolveError(CvxgpError):
    """An outside solver failed to return an answer."""


class CertificateError(CvxgpError):
    """A certificate does not prove what it claims."""
