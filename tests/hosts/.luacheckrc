-- What Ardour gives a script.
read_globals = { "ARDOUR", "AudioEngine", "Evoral", "Session", "Temporal", "close_session", "load_session" }
