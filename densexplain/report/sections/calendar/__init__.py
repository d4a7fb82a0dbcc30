"""The sections of a briefing that only a round on the calendar has."""
