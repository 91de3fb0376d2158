from plumetrace.cli.main import main

main()
