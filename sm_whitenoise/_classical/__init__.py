"""The portmanteau and LM tests."""
