"""Pages for a browser, on one set of charts."""
