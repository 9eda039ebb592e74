from ppgweb.cli import main

main()
