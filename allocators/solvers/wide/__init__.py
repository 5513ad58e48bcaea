"""For far more assets than periods: methods whose systems have the size of the window."""
