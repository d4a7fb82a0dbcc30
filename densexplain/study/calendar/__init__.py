"""A round on the calendar: year on year, calendar years, events, assumptions and scenarios, from paths."""
