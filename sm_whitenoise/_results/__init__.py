"""Result classes, and how they are printed, drawn and stored."""
