"""One module per command of the command line: argument parsing and printing, nothing else."""
