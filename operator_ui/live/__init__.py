"""The live picture: one hub per area in each web process, and the sockets that it feeds."""
