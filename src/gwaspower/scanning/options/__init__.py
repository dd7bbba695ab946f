"""The first stage of a scan: what the user asks for, checked."""
