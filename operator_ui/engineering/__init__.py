"""The engineer's pages beside the admin: import, editor, tables, verification and publishing."""
