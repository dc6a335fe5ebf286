from operator_ui.cli import main

main()
