from edgero_dist.cli import main

main()
