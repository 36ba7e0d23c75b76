"""The exception tree. Each error names its cause, may give a next step, and carries an exit code."""


class GdbplugError(Exception):
    """Base of every error that gdbplug raises on purpose."""

    exit_code = 3

    def __init__(self, message: str, hint: str | None = None) -> None:
        super().__init__(message, hint)
        self.message = message
        self.hint = hint

    def __str__(self) -> str:
        return f"{self.message}\n{self.hint}" if self.hint else self.message


class InputError(GdbplugError):
    """A file, rule, option or credential is wrong; trying again unchanged will not help."""

    exit_code = 2


class UnfinishedError(GdbplugError):
    """The input was fine, but the job could not be finished."""

    exit_code = 3
