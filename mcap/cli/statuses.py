"""The exit statuses besides 0."""

BAD_INPUT, INTERRUPTED, CLOSED_PIPE = 2, 130, 141
