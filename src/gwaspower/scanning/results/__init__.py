"""What a finished scan says: its notes, warnings and summary."""
