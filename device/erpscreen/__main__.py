from erpscreen.cli import main

main()
