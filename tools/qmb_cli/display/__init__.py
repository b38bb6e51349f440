"""What `qmb demo` shows in the terminal."""
