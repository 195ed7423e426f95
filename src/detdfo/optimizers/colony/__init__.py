"""The artificial bee colony (section 2.1), with exchangeable moves and variable selection."""
