from edgeseg.cli.main import main

main()
