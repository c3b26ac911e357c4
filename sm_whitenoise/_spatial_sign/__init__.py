"""The spatial-sign test of Zhao, Chen and Wang."""
