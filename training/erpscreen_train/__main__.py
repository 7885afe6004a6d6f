from erpscreen_train.cli import main

main()
