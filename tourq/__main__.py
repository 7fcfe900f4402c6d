from tourq.cli import main

main()
