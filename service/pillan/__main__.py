from pillan.cli.main import main

main()
