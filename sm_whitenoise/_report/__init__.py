"""The result class that the tests share, its reports and its storage."""
