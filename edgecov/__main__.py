from edgecov.cli.app import main

main()
