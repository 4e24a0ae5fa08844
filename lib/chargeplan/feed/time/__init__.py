"""What a time's text means, and its way to UTC."""
