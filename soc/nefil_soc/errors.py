class BuildError(RuntimeError):
    """A tool is missing or failed. The message is for the user."""
