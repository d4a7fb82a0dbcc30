"""The answers to a round on the calendar, which come from paths of its series."""
