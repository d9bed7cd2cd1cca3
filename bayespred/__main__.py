from bayespred.cli import main

main()
