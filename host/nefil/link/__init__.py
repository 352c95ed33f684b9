"""The host's end of the packet protocol and of the mailbox, for any kind of wire."""
