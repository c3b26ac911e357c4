"""Small operations on rows and columns, and the sizes in which work is done."""
