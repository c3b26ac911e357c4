"""One frozen call, and the steps that several tests share."""
