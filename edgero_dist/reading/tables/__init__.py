"""Table files as people save them -> places, matrices and histories."""
