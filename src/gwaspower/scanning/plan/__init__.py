"""The second stage of a scan: what is decided, once, from the options and the first rows."""
