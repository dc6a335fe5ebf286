from operator_ui.cli import main

if __name__ == "__main__":  # the processes of a verification import this again
    main()
