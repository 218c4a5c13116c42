from swarmtwin.cli import main

main()
