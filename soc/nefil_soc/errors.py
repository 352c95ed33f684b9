class BuildError(RuntimeError):
    """A tool is missing or failed. The message is for the user."""


class ToolError(BuildError):
    def __init__(self, tool: str, status: int, said: str) -> None:
        self.said = "\n".join(said.strip().splitlines()[:20])
        super().__init__(f"{tool} ended with status {status}:\n{self.said}")
