"""One file a command: parse, call, render. Heavy imports stay inside the commands."""
