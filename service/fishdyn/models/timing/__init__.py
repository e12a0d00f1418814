"""When things happen in a run: the values of schedules, and the timetable of changes and jumps."""
