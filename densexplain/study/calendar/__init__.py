"""What a round on the calendar asks, before any fit: years, events, assumptions and scenarios."""
