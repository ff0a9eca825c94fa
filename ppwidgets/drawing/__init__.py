"""Pictures as plain data, and the two ways to draw them: on a live canvas and with matplotlib."""
