"""The one kind of table, which stands in front of whatever is slow and smooth."""
